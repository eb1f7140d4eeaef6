#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n, v;
    if (scanf("%d %d", &n, &v) != 2) return 1;
    if (n < 1 || n > 1000) return 1;
    if (v < -1000 || v > 1000) return 1;
    int a[1000];
    for (int i = 0; i < n; i++) a[i] = v;
    for (int i = 0; i < n; i++) {
        assert(a[i] == v); /* expect: verified for all runs */
    }
    return 0;
}
