#include <assert.h>
#include <stdio.h>

static int gcd(int a, int b)
{
    return b == 0 ? a : gcd(b, a % b);
}

int main(void)
{
    int a, b;
    if (scanf("%d %d", &a, &b) != 2) return 1;
    if (a < 1 || a > 1000000000) return 1;
    if (b < 0 || b > 1000000000) return 1;
    int g = gcd(a, b);
    assert(g >= 1); /* expect: verified for all runs */
    return 0;
}
