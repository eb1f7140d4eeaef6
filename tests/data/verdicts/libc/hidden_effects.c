#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
static int comparisons;
static int counting(const void *a, const void *b) { return comparisons++, *(const int *)a - *(const int *)b; }
int main(void) {
    int c = getchar(), count = 0, pair[2] = {1, 2};
    errno = 0;
    if (c == 'q') qsort(pair, 2, sizeof pair[0], counting);
    if (c == 'q') assert(comparisons == 0); /* expect: falsified, stdin "q" */
    if (c == 's' && sqrt(c - 200.0) != 1) assert(errno == 0); /* expect: falsified, stdin "s" */
    if (c == 'a') assert(isalpha(c) == 1); /* expect: falsified, stdin "a" */
    if (c == 'n') printf("four%n", &count);
    assert(count == 0); /* expect: falsified, stdin "n" */
    return 0;
}
