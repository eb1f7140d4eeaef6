#include <assert.h>
#include <stdio.h>

int main(void)
{
    int a, b;
    if (scanf("%d %d", &a, &b) != 2) return 1;
    if (a < 0 || a > 1000000) return 1;
    if (b < 0 || b > 1000000) return 1;
    int i = 0, j = 0, k = 0;
    while (i < a || j < b) {
        int pick;
        if (scanf("%d", &pick) != 1 || pick < 0 || pick > 1) return 1;
        if (j == b || (i < a && pick)) i++;
        else j++;
        k++;
    }
    assert(k == a + b); /* expect: verified for all runs */
    return 0;
}
