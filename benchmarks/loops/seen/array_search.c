#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n, key;
    if (scanf("%d %d", &n, &key) != 2) return 1;
    if (n < 1 || n > 1000) return 1;
    if (key < -1000 || key > 1000) return 1;
    int a[1000];
    for (int i = 0; i < n; i++) {
        if (scanf("%d", &a[i]) != 1 || a[i] < -1000 || a[i] > 1000) return 1;
    }
    int at = 0;
    while (at < n && a[at] != key) at++;
    assert(at == n || a[at] == key); /* expect: verified for all runs */
    for (int i = 0; i < at; i++) {
        assert(a[i] != key); /* expect: verified for all runs */
    }
    return 0;
}
