#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int x = 0, y = 0;
    for (int i = 0; i < n; i++) {
        int d;
        if (scanf("%d", &d) != 1 || d < 0 || d > 3) return 1;
        if (d == 0) x++;
        else if (d == 1) x--;
        else if (d == 2) y++;
        else y--;
    }
    assert(x + y <= n && x - y >= -n); /* expect: verified for all runs */
    return 0;
}
