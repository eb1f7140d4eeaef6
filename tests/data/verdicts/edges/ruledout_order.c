#include <stdio.h>
#include <stdlib.h>
static unsigned nonzero(unsigned n) { if (!n) exit(0); return n; }
static unsigned sum(unsigned a, unsigned b) { return a + b; }
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    unsigned n = (x * 2654435761u ^ x >> 7) - 0x8f3cb7b0u;
    return sum(nonzero(n), 100 / n) == 0; /* expect: not ruled out */
}
