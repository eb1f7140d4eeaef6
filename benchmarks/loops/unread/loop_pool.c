#include <assert.h>
#include <stdio.h>

int main(void)
{
    int size, n;
    if (scanf("%d %d", &size, &n) != 2) return 1;
    if (size < 1 || size > 1000000) return 1;
    if (n < 0 || n > 1000000) return 1;
    int idle = size, busy = 0, broken = 0;
    for (int i = 0; i < n; i++) {
        int op;
        if (scanf("%d", &op) != 1 || op < 0 || op > 2) return 1;
        if (op == 0 && idle > 0) {
            idle--;
            busy++;
        } else if (op != 0 && busy > 0) {
            busy--;
            if (op == 1) idle++;
            else broken++;
        }
    }
    assert(busy + broken <= size); /* expect: verified for all runs */
    return 0;
}
