"""Small programs for pull requests to carry."""

BUGGY = """\
#include <assert.h>
#include <stdio.h>

int main(void) {
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 100)
        return 1;
    int half = n / 2;
    assert(half <= 50);
    assert(2 * half == n);
    return 0;
}
"""
BUG_LINE = 10
FIXED = BUGGY.replace("2 * half == n", "2 * half + n % 2 == n")

# `main` has a committed fact that rests on `clamp`.
CLAMP = """\
int clamp(int n) {
    if (n > 9)
        return 9;
    return n < 0 ? 0 : n;
}
"""
BROKEN_CLAMP = CLAMP.replace("n > 9", "n > 10")
CALLER = """\
#include <stdio.h>

int clamp(int n);

int main(void) {
    int n;
    if (scanf("%d", &n) != 1)
        return 1;
    int digit = clamp(n);
    //FACT[k=5]: digit is a single digit.
    //  check: digit >= 0 && digit <= 9
    printf("%d\\n", digit);
    return 0;
}
"""
