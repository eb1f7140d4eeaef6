#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int purse = 1;
    for (int i = 0; i < n; i++) {
        int big;
        if (scanf("%d", &big) != 1 || big < 0 || big > 1) return 1;
        if (big) purse += 25;
        else purse += 10;
    }
    assert(purse % 5 == 1); /* expect: verified for all runs */
    assert(purse > 10 * n); /* expect: verified for all runs */
    return 0;
}
