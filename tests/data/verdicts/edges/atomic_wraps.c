#include <assert.h>
#include <stdio.h>
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    _Atomic int count = (x * 2654435761u ^ x >> 7) == 0x8f3cb7b0u ? 2147483647 : 1;
    count++;
    assert(count > 0); /* expect: no fact */
    return 0;
}
