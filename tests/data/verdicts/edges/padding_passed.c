#include <assert.h>
#include <stdio.h>
#include <string.h>
struct key { char kind; long id; };
static int same(struct key copy, const struct key *original) {
    assert(copy.kind == original->kind && copy.id == original->id); /* expect: verified */
    return memcmp(&copy, original, sizeof copy) == 0;
}
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    struct key key;
    memset(&key, (x * 2654435761u ^ x >> 7) == 0x8f3cb7b0u, sizeof key);
    int ok = same(key, &key);
    assert(ok); /* expect: no fact */
    return 0;
}
