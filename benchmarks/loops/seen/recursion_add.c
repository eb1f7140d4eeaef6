#include <assert.h>
#include <stdio.h>

static int add(int a, int b)
{
    if (b == 0) return a;
    return add(a + 1, b - 1);
}

int main(void)
{
    int a, b;
    if (scanf("%d %d", &a, &b) != 2) return 1;
    if (a < 0 || a > 10000) return 1;
    if (b < 0 || b > 10000) return 1;
    assert(add(a, b) == a + b); /* expect: verified for all runs */
    return 0;
}
