#include <assert.h>
#include <stdio.h>

int main(void)
{
    int a, b;
    if (scanf("%d %d", &a, &b) != 2) return 1;
    if (a < 0 || a > 1000000) return 1;
    if (b < 0 || b > 1000000) return 1;
    int x = a, y = b, pairs = 0;
    while (x > 0 && y > 0) {
        x--;
        y--;
        pairs++;
    }
    assert(pairs == (a < b ? a : b)); /* expect: verified for all runs */
    assert(x - y == a - b); /* expect: verified for all runs */
    return 0;
}
