#include <assert.h>
#include <stdio.h>
static int v[300];
static int total(int n) {
    int sum = 0;
    for (int i = 0; i < n; i++) sum += v[i];
    return sum;
}
int main(void) {
    int n, p, q;
    if (scanf("%d %d %d", &n, &p, &q) != 3 || n < 1 || n > 299 || p < 0 || p >= n || q < 0 || q > n) return 1;
    for (int i = 0; i <= n; i++) v[i] = getchar();
    int before = total(n), old = v[q];
    v[p]--, v[q] = old + 1;
    assert(q == n || p == q || total(n) == before); /* holds */
    assert(q == n || total(n) == before); /* fails */
    assert(p == q || total(n) == before); /* fails */
}
