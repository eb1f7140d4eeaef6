#include <assert.h>
#include <pthread.h>
#include <stdio.h>
static int done;
static void *work(void *arg) { done = 1; return arg; }
static void start(void) {
    pthread_t t;
    if (pthread_create(&t, 0, work, 0) == 0) pthread_join(t, 0);
}
int main(void) {
    unsigned x; if (scanf("%u", &x) != 1) return 0;
    assert(done == 0); /* expect: verified */
    for (int i = 0; i < 2; i++) {
        assert(done == 0); /* expect: no fact */
        if ((x * 2654435761u ^ x >> 7) == 0x8f3cb7b0u) start();
    }
    return 0;
}
