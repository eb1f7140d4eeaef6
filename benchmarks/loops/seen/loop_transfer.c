#include <assert.h>
#include <stdio.h>

int main(void)
{
    int a, b, n;
    if (scanf("%d %d %d", &a, &b, &n) != 3) return 1;
    if (a < 0 || a > 1000000) return 1;
    if (b < 0 || b > 1000000) return 1;
    if (n < 0 || n > 1000000) return 1;
    int total = a + b;
    for (int i = 0; i < n; i++) {
        int amount;
        if (scanf("%d", &amount) != 1 || amount < -1000 || amount > 1000) return 1;
        if (a - amount >= 0 && b + amount >= 0) {
            a -= amount;
            b += amount;
        }
    }
    assert(a + b == total && a <= total); /* expect: verified for all runs */
    return 0;
}
