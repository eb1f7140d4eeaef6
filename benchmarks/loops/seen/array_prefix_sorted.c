#include <assert.h>
#include <stdio.h>

static int is_sorted(const int a[], int n)
{
    for (int i = 1; i < n; i++) {
        if (a[i - 1] > a[i]) return 0;
    }
    return 1;
}

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 1 || n > 1000) return 1;
    int prefix[1001];
    prefix[0] = 0;
    for (int i = 0; i < n; i++) {
        int v;
        if (scanf("%d", &v) != 1 || v < 0 || v > 1000) return 1;
        prefix[i + 1] = prefix[i] + v;
    }
    assert(is_sorted(prefix, n + 1)); /* expect: verified for all runs */
    return 0;
}
