#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int i = 0, found = 0;
    while (i < n && !found) {
        int v;
        if (scanf("%d", &v) != 1 || v < 0 || v > 100) return 1;
        if (v == 2) found = 1;
        else i++;
    }
    assert(found ? i < n : i == n); /* expect: verified for all runs */
    return 0;
}
