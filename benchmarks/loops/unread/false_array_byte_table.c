#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 1 || n > 1000) return 1;
    unsigned char a[1000];
    for (int i = 0; i < n; i++) a[i] = (unsigned char)(i / 3);
    for (int i = 1; i < n; i++) {
        assert(a[i - 1] <= a[i]); /* expect: not verified for all runs */
    }
    return 0;
}
