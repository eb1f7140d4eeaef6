#include <assert.h>
#include <stdio.h>
#include <string.h>
int main(void) {
    char line[4096];
    if (!fgets(line, 1000, stdin)) return 1;
    assert(strlen(line) < 1000); /* expect: verified */
    assert(strlen(line) < 999); /* expect: no fact */
    return 0;
}
