#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int slow = 900000, fast = 0;
    for (int i = 0; i < n; i++) {
        slow += 1;
        fast += 2;
    }
    assert(fast <= slow); /* expect: not verified for all runs */
    return 0;
}
