#include <assert.h>
#include <stdio.h>
static int a[1000];
static int all_are(int n, int x) {
    int ok = 1;
    for (int i = 0; i < n; i++)
        if (a[i] != x) ok = 0;
    return ok;
}
int main(void) {
    int n;
    if (scanf("%d", &n) != 1 || n < 1 || n > 1000) return 1;
    for (int i = 0; i < n; i++) a[i] = 7;
    assert(all_are(n, 7)); /* holds */
    assert(all_are(n + (n == 999), 7)); /* fails */
    for (int i = 0; i < n; i++) {
        a[i] = 8;
        if (i == 900) ((char *)a)[4 * 17 + 2] = 1;
    }
    assert(all_are(n, 8)); /* fails */
}
