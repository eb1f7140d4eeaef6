#include <assert.h>
static int lock;
int guarded;

void relock(int n) {
    guarded = 1;
    __atomic_store_n(&lock, 0, __ATOMIC_RELEASE);
    int was_held = __atomic_exchange_n(&lock, 1, __ATOMIC_ACQUIRE);
    assert(was_held || guarded == 1); /* expect: conditional fact */
    assert(n % 2 < 2); /* expect: verified */
}
