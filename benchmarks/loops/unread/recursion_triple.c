#include <assert.h>
#include <stdio.h>

static int triple(int n)
{
    if (n == 0) return 0;
    return 3 + triple(n - 1);
}

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 10000) return 1;
    assert(triple(n) == 3 * n); /* expect: verified for all runs */
    return 0;
}
