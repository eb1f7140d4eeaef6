#include <assert.h>
#include <stdio.h>

static int reduce(int a, int m)
{
    return a < m ? a : reduce(a - m, m);
}

int main(void)
{
    int a, m;
    if (scanf("%d %d", &a, &m) != 2) return 1;
    if (a < 0 || a > 10000) return 1;
    if (m < 1 || m > 10000) return 1;
    int r = reduce(a, m);
    assert(r >= 0 && r < m); /* expect: verified for all runs */
    return 0;
}
