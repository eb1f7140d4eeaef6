#include <assert.h>
#include <stdio.h>

static int count(int n, int acc)
{
    if (n == 0) return acc;
    return count(n - 1, acc < 9000 ? acc + 1 : acc);
}

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 10000) return 1;
    assert(count(n, 0) == n); /* expect: not verified for all runs */
    return 0;
}
