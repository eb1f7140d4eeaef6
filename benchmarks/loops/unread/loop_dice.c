#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int mine = 0, yours = 0;
    for (int i = 0; i < n; i++) {
        int a, b;
        if (scanf("%d %d", &a, &b) != 2) return 1;
        if (a < 1 || a > 6) return 1;
        if (b < 1 || b > 6) return 1;
        mine += a;
        yours += b;
    }
    assert(mine - yours <= 5 * n); /* expect: verified for all runs */
    assert(mine + yours >= 2 * n); /* expect: verified for all runs */
    return 0;
}
