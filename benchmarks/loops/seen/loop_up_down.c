#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int height = 0;
    for (int t = 0; t < 2 * n; t++) {
        if (t < n) height++;
        else height--;
    }
    assert(height == 0); /* expect: verified for all runs */
    return 0;
}
