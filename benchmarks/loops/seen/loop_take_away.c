#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 1 || n > 1000000000) return 1;
    int x = n, steps = 0, removed = 0;
    while (x > 1) {
        int take;
        if (scanf("%d", &take) != 1 || take < 1 || take > 3) return 1;
        if (take > x / 2) take = x / 2;
        x -= take;
        removed += take;
        steps++;
    }
    assert(removed == n - 1 && steps < n); /* expect: verified for all runs */
    return 0;
}
