#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int yes = 0, no = 0, blank = 0;
    for (int i = 0; i < n; i++) {
        int v;
        if (scanf("%d", &v) != 1 || v < 0 || v > 2) return 1;
        if (v == 0) no++;
        else if (v == 1) yes++;
        else blank++;
    }
    assert(yes + no + blank == n); /* expect: verified for all runs */
    return 0;
}
