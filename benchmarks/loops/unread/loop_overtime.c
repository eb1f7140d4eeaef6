#include <assert.h>
#include <stdio.h>

int main(void)
{
    int hours, limit;
    if (scanf("%d %d", &hours, &limit) != 2) return 1;
    if (hours < 0 || hours > 1000000) return 1;
    if (limit < 0 || limit > 1000000) return 1;
    int extra = 0;
    for (int h = 0; h < hours; h++) {
        if (h >= limit) extra++;
    }
    assert(hours <= limit || extra == hours - limit); /* expect: verified for all runs */
    assert(hours > limit || extra == 0); /* expect: verified for all runs */
    return 0;
}
