#include <assert.h>
#include <stdio.h>
int main(void) {
    int hours = 0, minutes = 0;
    if (scanf("%2d:%2d", &hours, &minutes) != 2) return 1;
    assert(hours <= 99 && minutes >= -9); /* expect: verified */
    int unit = getchar();
    assert(ungetc(unit, stdin) == unit && (unit == EOF || getchar() == unit)); /* expect: verified */
    assert(hours != 17 || minutes != 43 || unit != 'p'); /* expect: falsified, stdin "17:43p" */
    return 0;
}
