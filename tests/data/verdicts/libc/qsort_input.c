#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
struct entry { char key, tag; };
static int by_key(const void *a, const void *b) { return *(const char *)a - *(const char *)b; }
int main(void) {
    struct entry tied[2] = {{1, 'a'}, {1, 'b'}};
    qsort(tied, 2, sizeof tied[0], by_key);
    assert(tied[0].tag != tied[1].tag); /* expect: verified */
    assert(tied[0].tag == 'a'); /* expect: no fact */
    char text[4];
    size_t length = fread(text, 1, sizeof text, stdin);
    qsort(text, length, 1, by_key);
    if (length > 1) assert(text[0] <= text[length - 1]); /* expect: verified */
    return 0;
}
