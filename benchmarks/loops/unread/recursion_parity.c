#include <assert.h>
#include <stdio.h>

static int is_odd(int n)
{
    if (n == 0) return 0;
    return 1 - is_odd(n - 1);
}

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 10000) return 1;
    assert(is_odd(n) == n % 2); /* expect: verified for all runs */
    return 0;
}
