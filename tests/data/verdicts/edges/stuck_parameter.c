#include <assert.h>
#include <stdio.h>
static int seen;
static void take(__int128 wide) { seen = *&wide != 0; }
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    if ((x * 2654435761u ^ x >> 7) == 0x8f3cb7b0u) take(1);
    assert(seen == 0); /* expect: no fact */
    return 0;
}
