#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int is_open = 0, opened = 0, closed = 0;
    for (int i = 0; i < n; i++) {
        int push;
        if (scanf("%d", &push) != 1 || push < 0 || push > 1) return 1;
        if (push && !is_open) {
            is_open = 1;
            opened++;
        } else if (!push && is_open) {
            is_open = 0;
            closed++;
        }
    }
    assert(is_open || opened == closed); /* expect: verified for all runs */
    return 0;
}
