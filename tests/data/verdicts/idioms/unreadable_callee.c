#include <assert.h>
#include <stdio.h>
static int ticks;
static void pause_once(int *count) {
    __asm__ volatile("nop");
    ticks++;
    ++*count;
    assert(ticks > 0); /* expect: no fact */
}
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    int count = 0, digit = x % 10;
    if ((x * 2654435761u ^ x >> 7) == 0x8f3cb7b0u) pause_once(&count);
    assert(digit < 10); /* expect: verified */
    assert(count == 0); /* expect: no fact */
    assert(ticks == 0); /* expect: no fact */
    return 0;
}
