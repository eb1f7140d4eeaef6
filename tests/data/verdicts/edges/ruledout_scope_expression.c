#include <stdio.h>
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    int outer = 0, *p = &outer;
    p = ({ int inner = 3; (x * 2654435761u ^ x >> 7) == 0x8f3cb7b0u ? &inner : p; });
    return *p; /* expect: not ruled out */
}
