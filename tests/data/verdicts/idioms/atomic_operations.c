#include <assert.h>
#include <limits.h>
#include <stdatomic.h>
static atomic_flag busy = ATOMIC_FLAG_INIT;
static _Atomic(int *) top;
int main(void) {
    atomic_int n;
    int expected = 4, cells[2] = {5, 6}, plain = 12;
    atomic_init(&n, INT_MAX);
    assert(atomic_fetch_add(&n, 1) == INT_MAX && atomic_load(&n) == INT_MIN); /* expect: verified */
    assert(atomic_exchange(&n, 3) == INT_MIN); /* expect: verified */
    assert(!atomic_compare_exchange_strong(&n, &expected, 9) && expected == 3); /* expect: verified */
    assert(atomic_compare_exchange_strong(&n, &expected, 9) && n == 9); /* expect: verified */
    assert(!atomic_flag_test_and_set(&busy) && atomic_flag_test_and_set(&busy)); /* expect: verified */
    atomic_flag_clear(&busy);
    atomic_thread_fence(memory_order_seq_cst);
    __sync_synchronize();
    atomic_store(&top, cells + 1);
    assert(*atomic_load_explicit(&top, memory_order_acquire) == 6); /* expect: verified */
    assert(__sync_and_and_fetch(&plain, 6) == 4 && __sync_fetch_and_or(&plain, 1) == 4); /* expect: verified */
    assert(__atomic_fetch_and(&plain, 7, 0) == 5 && __atomic_nand_fetch(&plain, 1, 0) == -2); /* expect: verified */
    assert(__sync_val_compare_and_swap(&plain, -2, 8) == -2 && plain == 8); /* expect: verified */
    expected = 9;
    assert(atomic_compare_exchange_weak(&n, &expected, 1)); /* expect: no fact */
    return 0;
}
