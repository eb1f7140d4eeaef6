#include <assert.h>
#include <stdio.h>
static int flag, v[2];
static int down(int n, int *at) {
    assert(flag == 0); /* fails */
    if (n == 0) return 0;
    if (n == 7000) flag = 1;
    if (n == 6000) v[1] = 1;
    *at += n == 5000;
    return down(n - 1, at) + 1 + (n == 8000);
}
static int climb(int n, int *below) {
    int mine = 0;
    if (n == 4000) *below = 1;
    return n ? climb(n - 1, &mine) + mine : 0;
}
int main(void) {
    int n, kept = 0;
    if (scanf("%d", &n) != 1 || n < 0 || n > 9000) return 1;
    int depth = down(n, &kept);
    assert(depth >= n); /* holds */
    assert(depth == n); /* fails */
    assert(kept == 0); /* fails */
    assert(v[1] == 0); /* fails */
    assert(climb(n, &kept) == 0); /* fails */
}
