#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int main(void) {
    char line[6], *end;
    if (!fgets(line, sizeof line, stdin)) return 1;
    line[strcspn(line, "\n")] = '\0';
    assert(strchr(line, '\n') == NULL); /* expect: verified */
    errno = 0;
    long value = strtol(line, &end, 10);
    assert(errno != ERANGE && value <= 99999); /* expect: verified */
    assert(end != line || value == 0); /* expect: verified */
    assert(value != -4071); /* expect: falsified, stdin "-4071" */
    return 0;
}
