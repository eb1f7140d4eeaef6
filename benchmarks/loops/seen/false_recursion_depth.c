#include <assert.h>
#include <stdio.h>

static int depth(int n)
{
    if (n == 0) return 0;
    return depth(n - 1) + (n == 8191 ? 2 : 1);
}

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 10000) return 1;
    assert(depth(n) == n); /* expect: not verified for all runs */
    return 0;
}
