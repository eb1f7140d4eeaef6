#include <assert.h>
#include <stdio.h>
#include <string.h>
int main(void) {
    int n;
    char text[6];
    if (scanf("%d", &n) != 1) return 1;
    int wanted = snprintf(text, sizeof text, "#%02d", n);
    assert(wanted >= 3 && text[0] == '#'); /* expect: verified */
    assert(memchr(text, '\0', sizeof text) != NULL); /* expect: verified */
    assert(wanted < 6); /* expect: falsified, stdin "10000" */
    return 0;
}
