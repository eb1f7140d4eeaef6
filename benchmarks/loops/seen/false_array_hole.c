#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 1 || n > 1000) return 1;
    int a[1000] = {0};
    for (int i = 0; i < n && i < 999; i++) a[i] = 1;
    for (int i = 0; i < n; i++) {
        assert(a[i] == 1); /* expect: not verified for all runs */
    }
    return 0;
}
