#include <assert.h>
#include <stdio.h>

int main(void)
{
    int limit;
    if (scanf("%d", &limit) != 1 || limit < 1 || limit > 1000000) return 1;
    int attempts = 0, failures = 0, ok = 0;
    do {
        int status;
        if (scanf("%d", &status) != 1 || status < 0 || status > 3) return 1;
        attempts++;
        if (status == 0) ok = 1;
        else failures++;
    } while (!ok && attempts < limit);
    assert(ok ? failures == attempts - 1 : failures == limit); /* expect: verified for all runs */
    return 0;
}
