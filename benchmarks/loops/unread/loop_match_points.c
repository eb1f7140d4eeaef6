#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int wins = 0, draws = 0, points = 0;
    for (int i = 0; i < n; i++) {
        int r;
        if (scanf("%d", &r) != 1 || r < 0 || r > 2) return 1;
        if (r == 2) {
            wins++;
            points += 3;
        } else if (r == 1) {
            draws++;
            points++;
        }
    }
    assert(points == 3 * wins + draws); /* expect: verified for all runs */
    return 0;
}
