#include <assert.h>
#include <stdio.h>
/* Each call has its own `here`, however often the function is run to find its summary. */
static int calls;
static void descend(int n, int *previous) {
    int here = 0;
    calls++;
    assert(previous == 0 || previous == &here); /* fails */
    assert(n >= 0); /* holds */
    if (n > 0) descend(n - 1, &here);
}
int main(void) {
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 9) return 1;
    for (int i = 0; i < n; i++) descend(n, 0);
}
