#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n, express;
    if (scanf("%d %d", &n, &express) != 2) return 1;
    if (n < 0 || n > 1000000) return 1;
    if (express < 0 || express > 1) return 1;
    int cost = 0;
    for (int i = 0; i < n; i++) {
        if (express) cost += 5;
        else cost += 2;
    }
    assert(!express || cost == 5 * n); /* expect: verified for all runs */
    return 0;
}
