#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n, size;
    if (scanf("%d %d", &n, &size) != 2) return 1;
    if (n < 0 || n > 1000000) return 1;
    if (size < 1 || size > 5000) return 1;
    int head = 0, wraps = 0;
    for (int i = 0; i < n; i++) {
        head++;
        if (head == size) {
            head = 0;
            wraps++;
        }
    }
    assert(head < size); /* expect: verified for all runs */
    assert(wraps + head <= n); /* expect: verified for all runs */
    return 0;
}
