#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int x = 3;
    while (x < n) {
        x += 8;
    }
    assert(x % 4 == 3); /* expect: verified for all runs */
    assert(x < n + 8); /* expect: verified for all runs */
    return 0;
}
