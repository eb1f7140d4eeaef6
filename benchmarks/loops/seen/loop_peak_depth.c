#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int depth = 0, peak = 0, pushes = 0;
    for (int i = 0; i < n; i++) {
        int push;
        if (scanf("%d", &push) != 1 || push < 0 || push > 1) return 1;
        if (push) {
            depth++;
            pushes++;
        } else if (depth > 0) {
            depth--;
        }
        if (depth > peak) peak = depth;
    }
    assert(depth <= peak && peak <= pushes); /* expect: verified for all runs */
    return 0;
}
