#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int paid = 0;
    for (int day = 1; day <= n; day++) {
        paid += 2;
        if (day % 654321 == 0) paid++;
    }
    assert(paid == 2 * n); /* expect: not verified for all runs */
    return 0;
}
