#include <stdio.h>
static int *kept;
static int visit(int keep) {
    int own = 1, seen = kept ? *kept : 0; /* expect: not ruled out */
    if (keep) kept = &own;
    return seen;
}
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    int sum = 0;
    for (int i = 0; i < 2; i++) sum += visit((x * 2654435761u ^ x >> 7) == 0x8f3cb7b0u);
    return sum;
}
