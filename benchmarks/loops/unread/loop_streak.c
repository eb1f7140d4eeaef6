#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int run = 0, best = 0, misses = 0;
    for (int i = 0; i < n; i++) {
        int hit;
        if (scanf("%d", &hit) != 1 || hit < 0 || hit > 1) return 1;
        if (hit) {
            run++;
            if (run > best) best = run;
        } else {
            run = 0;
            misses++;
        }
    }
    assert(best + misses <= n); /* expect: verified for all runs */
    return 0;
}
