#include <assert.h>
#include <stdio.h>
static int trail;
static int note(int digit) { trail = trail * 10 + digit; return digit; }
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    int sum = (x * 2654435761u ^ x >> 7) == 0x8f3cb7b0u ? note(1) + -(note(2), note(3)) * 2 : 4;
    assert(trail != 213); /* expect: no fact */
    return sum;
}
