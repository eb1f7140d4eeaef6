#include <assert.h>
#include <stdio.h>
static int visits, v[100];
static int is_odd(int n);
static int is_even(int n) { return n == 0 ? 1 : is_odd(n - 1); }
static int is_odd(int n) { return n == 0 ? 0 : is_even(n - 1); }
static int nested(int n) { return n > 100 ? n - 10 : nested(nested(n + 11)); }
static void walk(const int *at, int left) {
    assert(left >= 0 && at + left <= v + 100); /* holds */
    if (left) visits++, walk(at + 1, left - 1);
}
int main(void) {
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 100) return 1;
    assert(is_even(n) == (n % 2 == 0)); /* holds */
    assert(nested(n) == 91); /* holds */
    walk(v, n);
    assert(visits == n); /* holds */
}
