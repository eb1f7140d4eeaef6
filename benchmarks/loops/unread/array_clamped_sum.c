#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 1 || n > 1000) return 1;
    int a[1000];
    for (int i = 0; i < n; i++) {
        if (scanf("%d", &a[i]) != 1 || a[i] < -1000 || a[i] > 1000) return 1;
    }
    for (int i = 0; i < n; i++) {
        if (a[i] < 1) a[i] = 1;
    }
    int sum = 0;
    for (int i = 0; i < n; i++) sum += a[i];
    assert(sum >= n); /* expect: verified for all runs */
    return 0;
}
