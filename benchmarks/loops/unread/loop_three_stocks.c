#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int flour = 3 * n, eggs = 2 * n, cakes = 0;
    while (flour > 0) {
        flour -= 3;
        eggs -= 2;
        cakes++;
    }
    assert(eggs == 0 && cakes == n); /* expect: verified for all runs */
    return 0;
}
