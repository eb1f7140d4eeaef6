#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 1 || n > 100000) return 1;
    int *a = malloc(2 * (size_t)n * sizeof *a);
    if (!a) return 1;
    int *b = a + n;
    for (int i = 0; i < n; i++) {
        if (scanf("%d", &a[i]) != 1) a[i] = 0;
    }
    for (int i = 0; i < n; i++) b[i] = a[i];
    for (int i = 0; i < n; i++) {
        assert(a[i] == b[i]); /* expect: verified for all runs */
    }
    free(a);
    return 0;
}
