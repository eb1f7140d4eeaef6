#include <assert.h>
#include <stdio.h>

static int bisect(int lo, int hi, int key)
{
    if (lo >= hi) return lo;
    int mid = lo + (hi - lo) / 2;
    if (3 * mid < key) return bisect(mid + 1, hi, key);
    return bisect(lo, mid, key);
}

int main(void)
{
    int n, key;
    if (scanf("%d %d", &n, &key) != 2) return 1;
    if (n < 0 || n > 1000000) return 1;
    if (key < 0 || key > 1000000) return 1;
    int at = bisect(0, n, key);
    assert(at >= 0 && at <= n); /* expect: verified for all runs */
    return 0;
}
