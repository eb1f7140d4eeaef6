#include <assert.h>
#include <stdio.h>
static int a[500], b[500];
static int has(const int *v, int n, int x) {
    for (int i = 0; i < n; i++)
        if (v[i] == x) return 1;
    return 0;
}
int main(void) {
    int n, kept = 0, at = 0;
    if (scanf("%d", &n) != 1 || n < 1 || n > 500) return 1;
    for (int i = 0; i < n; i++)
        if (scanf("%d", &a[i]) != 1) return 1;
    if (getchar() == 'r') {
        for (int i = 0; i < n; i++) b[n - 1 - i] = a[i];
        for (int i = 0; i < n; i++) assert(b[i] == a[n - 1 - i]); /* holds */
        return 0;
    }
    for (int i = 0; i < n; i++)
        if (a[i] > 0) b[kept++] = a[i];
    assert(!has(b, kept, 0)); /* holds */
    for (int i = 1; i < n; i++)
        if (a[i] < a[at]) at = i;
    for (int i = 0; i < n; i++) assert(a[at] <= a[i]); /* holds */
    assert(has(a, n, a[at])); /* holds */
}
