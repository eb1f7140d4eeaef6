#include <assert.h>
#include <stdio.h>

int main(void)
{
    int units;
    if (scanf("%d", &units) != 1 || units < 500 || units > 1000000) return 1;
    int used = 0, bill = 0;
    while (used < units) {
        if (used < 500) bill += 1;
        else bill += 3;
        used++;
    }
    assert(bill == 3 * units - 1000); /* expect: verified for all runs */
    return 0;
}
