#include <assert.h>
static int trail;
static void note(int *digit) { trail = trail * 10 + *digit; }
#define NOTED __attribute__((cleanup(note))) int
static int leave(int how) {
    NOTED a = 1;
    for (NOTED i = 2; i < 4; i++) {
        NOTED b = 7;
        if (how == 0) continue;
        if (how == 1) break;
        if (how == 2) goto out;
        return trail;
    }
    how = ({ NOTED c = 5; c + 1; });
out:
    return 9;
}
static int logged(int how) {
    trail = 0;
    int result = leave(how);
    return trail * 10 + result;
}
int main(void) {
    assert(logged(0) == 774519); /* expect: verified */
    assert(logged(1) == 72519); /* expect: verified */
    assert(logged(2) == 7219); /* expect: verified */
    assert(logged(3) == 7210); /* expect: verified */
    return 0;
}
