#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n, base;
    if (scanf("%d %d", &n, &base) != 2) return 1;
    if (n < 1 || n > 1000) return 1;
    if (base < -1000 || base > 1000) return 1;
    int a[1000];
    for (int i = 0; i < n; i++) a[i] = base + 2 * i;
    int k;
    if (scanf("%d", &k) != 1 || k < 0 || k >= n) return 1;
    assert(a[k] == base + 2 * k); /* expect: verified for all runs */
    return 0;
}
