#include <assert.h>
#include <stdio.h>
/* Each false claim would follow from the other, or from itself a round earlier. */
int main(void) {
    int x = 0, y = 0;
    for (long i = 0; getchar() == 'a'; i++) {
        assert(x == 0); /* fails */
        y = x;
        assert(y == 0); /* fails */
        x = i == 5000000 ? 1 : y;
    }
    assert(y <= 1); /* holds */
    assert(y == 0); /* fails */
}
