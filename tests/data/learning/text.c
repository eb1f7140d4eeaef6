#include <assert.h>
#include <stdio.h>
#include <string.h>
int main(void) {
    char word[400];
    int n = 0, c;
    while (n < 399 && (c = getchar()) > ' ') word[n++] = (char)c;
    word[n] = 0;
    assert(strlen(word) == (size_t)n); /* holds */
    for (char *p = word; *p; p++) assert(p - word < n); /* holds */
    if (n > 390) word[300] = 0;
    assert(strlen(word) == (size_t)n); /* fails */
}
