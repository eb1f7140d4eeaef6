#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#define NEXT(c) ({ int t = c; c = t + 1; t; })
static int sub(int a, int b) { return a - b; }
static int pair(int n, ...) {
    va_list list; va_start(list, n);
    int r = sub(va_arg(list, int), va_arg(list, int));
    va_end(list);
    return r;
}
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    int local = 0, shared = 0, way = x ^ x >> 7 ^ x >> 19 ^ 0x5f3cb7b0;
    int a = way == 1 ? sub(NEXT(local), NEXT(local)) : -1;
    int b = way == 2 ? sub(__sync_fetch_and_add(&shared, 1), __sync_fetch_and_add(&shared, 1)) : -1;
    int c = way == 3 ? pair(2, 1, 2) : -1;
    assert(a == -1); /* expect: no fact */
    assert(b == -1); /* expect: no fact */
    assert(c == -1); /* expect: no fact */
    return 0;
}
