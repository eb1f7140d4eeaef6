#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int pos = 0;
    for (int i = 0; i < 2 * n; i++) {
        int right;
        if (scanf("%d", &right) != 1 || right < 0 || right > 1) return 1;
        if (right) pos++;
        else pos--;
    }
    assert(pos % 2 == 0); /* expect: verified for all runs */
    return 0;
}
