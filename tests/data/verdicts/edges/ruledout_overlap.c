#include <assert.h>
#include <stdio.h>
#include <string.h>
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    char text[16] = "abcdef";
    int from = (x * 2654435761u ^ x >> 7) == 0x8f3cb7b0u ? 1 : 8;
    memcpy(text, text + from, 4); /* expect: not ruled out */
    assert(text[5] == 'f'); /* expect: fact */
    return 0;
}
