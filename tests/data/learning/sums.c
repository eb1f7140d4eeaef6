#include <assert.h>
#include <stdio.h>
static long long balance[300];
static long long total(int n) {
    long long sum = 0;
    for (int i = 0; i < n; i++) sum += balance[i];
    return sum;
}
int main(void) {
    int n, from, to;
    if (scanf("%d", &n) != 1 || n < 1 || n > 299) return 1;
    for (int i = 0; i < n; i++) balance[i] = 100;
    assert(total(n) == 100 * n); /* holds */
    while (scanf("%d %d", &from, &to) == 2 && from >= 0 && from < n && to >= 0 && to < n)
        if (balance[from] > 0) balance[from]--, balance[to]++;
    assert(total(n) == 100 * n); /* holds */
    assert(balance[0] >= 0); /* holds */
}
