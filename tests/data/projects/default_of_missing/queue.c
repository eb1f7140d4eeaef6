#include <assert.h>
#include <vendor/board.h>
#ifndef QUEUE_DEPTH
#define QUEUE_DEPTH 8
#endif

unsigned slot_of(unsigned n) {
    unsigned slot = n % QUEUE_DEPTH;
    assert(slot < 8); /* expect: conditional fact */
    return slot;
}

unsigned low_bits(unsigned n) {
    unsigned low = n & 7;
    assert(low < 8); /* expect: verified */
    return low;
}
