#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 1000 || n > 1000000) return 1;
    int x = 0, y = 1000;
    while (x < n) {
        x++;
        if (x > 1000) y++;
    }
    assert(y == n); /* expect: verified for all runs */
    return 0;
}
