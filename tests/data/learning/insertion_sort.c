#include <assert.h>
#include <stdio.h>
static int is_sorted(const int *a, int n) {
    for (int i = 0; i + 1 < n; i++)
        if (a[i] > a[i + 1]) return 0;
    return 1;
}
int main(void) {
    int a[200], n;
    if (scanf("%d", &n) != 1 || n < 1 || n > 200) return 1;
    for (int i = 0; i < n; i++)
        if (scanf("%d", &a[i]) != 1) return 1;
    for (int i = 1; i < n; i++) {
        int key = a[i], j = i - 1;
        for (; j >= 0 && a[j] > key; j--) a[j + 1] = a[j];
        a[j + 1] = key;
    }
    assert(is_sorted(a, n)); /* holds */
}
