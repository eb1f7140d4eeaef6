#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int minutes = 0, seconds = 0;
    for (int t = 0; t < n; t++) {
        seconds++;
        if (seconds == 60) {
            seconds = 0;
            minutes++;
        }
    }
    assert(60 * minutes + seconds == n); /* expect: verified for all runs */
    assert(seconds < 60); /* expect: verified for all runs */
    return 0;
}
