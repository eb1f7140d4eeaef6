#include <assert.h>
#include <stdio.h>

int main(void)
{
    int a;
    if (scanf("%d", &a) != 1 || a < 0 || a > 1000000) return 1;
    int q = 0, r = a;
    while (r >= 7) {
        r -= 7;
        q++;
    }
    assert(a == 7 * q + r); /* expect: verified for all runs */
    assert(r >= 0 && r < 7); /* expect: verified for all runs */
    return 0;
}
