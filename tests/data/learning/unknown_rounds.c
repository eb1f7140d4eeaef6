#include <assert.h>
#include <stdio.h>
int main(void) {
    int n, c = 0, x = 1, y = 0, lock = 1, seen = 0, last = 0;
    unsigned u = 0, v = 0;
    if (scanf("%d", &n) != 1 || n <= 0) return 1;
    while (getchar() == 'a') {
        if (getchar() == 'b') {
            if (c != n) c++;
        } else if (c == n) c = 1;
    }
    assert(c >= 0 && c <= n); /* holds */
    while (y < 1000) x += y, y++;
    assert(x >= y); /* holds */
    for (last = seen - 1; seen != last;) {
        lock = 1, last = seen;
        if (getchar() == 'c') lock = 0, seen = 1 - seen;
    }
    assert(lock == 1); /* holds */
    while (getchar() == 'd') u += 6, v += 2;
    assert(u == 3 * v); /* holds */
    assert(u % 2 == 0); /* holds */
}
