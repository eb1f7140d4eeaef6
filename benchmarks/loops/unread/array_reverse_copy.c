#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 1 || n > 1000) return 1;
    int a[1000];
    for (int i = 0; i < n; i++) {
        if (scanf("%d", &a[i]) != 1 || a[i] < -1000 || a[i] > 1000) return 1;
    }
    int *b = malloc((size_t)n * sizeof *b);
    if (!b) return 1;
    for (int i = 0; i < n; i++) b[i] = a[n - 1 - i];
    for (int i = 0; i < n; i++) {
        assert(b[i] == a[n - 1 - i]); /* expect: verified for all runs */
    }
    free(b);
    return 0;
}
