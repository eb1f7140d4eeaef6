#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    unsigned short ticket = 0;
    int served = 0;
    while (served < n) {
        ticket++;
        served++;
    }
    assert(ticket == served); /* expect: not verified for all runs */
    return 0;
}
