#include <assert.h>
#include <stdio.h>
static char line[200];
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    int rare = (x * 2654435761u ^ x >> 7) == 0x8f3cb7b0u, from = x & 127, rounds = 0;
    for (char *p = line + from; p < line + from + 40; p++, rounds++)
        assert(!(rare && rounds == 30)); /* expect: no fact */
    for (int i = from; i < from + 40; i++)
        assert(!(x * 2654435761u == 0x12345678u && i == from + 30)); /* expect: no fact */
    return 0;
}
