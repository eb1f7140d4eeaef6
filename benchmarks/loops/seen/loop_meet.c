#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int lo = 0, hi = n;
    while (lo < hi) {
        lo++;
        hi--;
    }
    assert(lo + hi == n); /* expect: verified for all runs */
    assert(lo - hi <= 1); /* expect: verified for all runs */
    return 0;
}
