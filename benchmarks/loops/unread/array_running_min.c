#include <assert.h>
#include <stdio.h>

static int never_rises(const int a[], int n)
{
    for (int i = 0; i + 1 < n; i++) {
        if (a[i] < a[i + 1]) return 0;
    }
    return 1;
}

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 1 || n > 1000) return 1;
    int a[1000];
    for (int i = 0; i < n; i++) {
        if (scanf("%d", &a[i]) != 1 || a[i] < -1000 || a[i] > 1000) return 1;
    }
    for (int i = 1; i < n; i++) {
        if (a[i] > a[i - 1]) a[i] = a[i - 1];
    }
    assert(never_rises(a, n)); /* expect: verified for all runs */
    return 0;
}
