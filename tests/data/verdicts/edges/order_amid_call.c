#include <assert.h>
#include <stdio.h>
static int count, slots[4];
static int add(int value) { count++; return value; }
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    if ((x * 2654435761u ^ x >> 7) == 0x8f3cb7b0u) slots[count] = add(add(7));
    assert(slots[1] == 0); /* expect: no fact */
    assert(slots[3] == 0); /* expect: verified */
    return 0;
}
