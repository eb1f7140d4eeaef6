#include <assert.h>
#include <stdio.h>

int main(void)
{
    int gap;
    if (scanf("%d", &gap) != 1 || gap < 0 || gap > 1000000) return 1;
    int fox = 0, hare = gap, ticks = 0;
    while (fox < hare) {
        fox += 3;
        hare += 2;
        ticks++;
    }
    assert(ticks == gap); /* expect: verified for all runs */
    assert(fox == hare); /* expect: verified for all runs */
    return 0;
}
