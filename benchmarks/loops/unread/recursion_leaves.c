#include <assert.h>
#include <stdio.h>

static int leaves(int lo, int hi)
{
    if (hi - lo == 1) return 1;
    int mid = lo + (hi - lo) / 2;
    return leaves(lo, mid) + leaves(mid, hi);
}

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 1 || n > 100000) return 1;
    assert(leaves(0, n) == n); /* expect: verified for all runs */
    return 0;
}
