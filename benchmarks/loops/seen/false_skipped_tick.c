#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int count = 0;
    for (int i = 0; i < n; i++) {
        if (i != 765432) count++;
    }
    assert(count == n); /* expect: not verified for all runs */
    return 0;
}
