#include <assert.h>
#include <stdio.h>
int main(void) {
    int n, count = 0, other = 0, *counted = &count;
    unsigned short ticket = 0;
    unsigned wide = 0;
    if (scanf("%d", &n) != 1 || n < 0) return 1;
    for (int i = 0; i < n; i++) {
        if (i == 1999999999) counted = &other;
        ++*counted, ticket++, wide += 3;
    }
    assert(count == n); /* fails */
    assert(ticket == n); /* fails */
    assert(wide >= (unsigned)n); /* fails */
    assert(wide % 3 == 0); /* fails */
}
