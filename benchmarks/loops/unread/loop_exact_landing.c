#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int left = 6 * n, hops = 0;
    while (left > 0) {
        left -= 2;
        hops++;
    }
    assert(left == 0); /* expect: verified for all runs */
    assert(hops % 3 == 0); /* expect: verified for all runs */
    return 0;
}
