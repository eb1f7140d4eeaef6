#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n, cap;
    if (scanf("%d %d", &n, &cap) != 2) return 1;
    if (n < 0 || n > 1000000) return 1;
    if (cap < 1 || cap > 5000) return 1;
    int level = 0, spilled = 0;
    for (int i = 0; i < n; i++) {
        if (level < cap) level++;
        else spilled++;
    }
    assert(level <= cap && level + spilled == n); /* expect: verified for all runs */
    assert(spilled == 0 || level == cap); /* expect: verified for all runs */
    return 0;
}
