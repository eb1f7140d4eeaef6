/* Linked into a project's test, which is built with -finstrument-functions: writes down the address of each
   function the first time that it is entered. It writes at once, since the test may crash. */
#include <fcntl.h>
#include <stdint.h>
#include <unistd.h>

enum { SLOTS = 1 << 16 };

void __cyg_profile_func_enter(void *function, void *caller)
{
    static void *seen[SLOTS];
    static int busy;
    (void)caller;
    for (uintptr_t slot = (uintptr_t)function % SLOTS, tries = 0; tries < SLOTS; slot = (slot + 1) % SLOTS, tries++) {
        if (seen[slot] == function)
            return;
        if (!seen[slot]) {
            seen[slot] = function;
            break;
        }
    }
    if (__atomic_exchange_n(&busy, 1, __ATOMIC_ACQUIRE)) /* the project may define its own `write` */
        return;
    int log = open(ENTERED, O_WRONLY | O_APPEND);
    if (log >= 0) {
        (void)!write(log, &function, sizeof function);
        close(log);
    }
    __atomic_store_n(&busy, 0, __ATOMIC_RELEASE);
}

void __cyg_profile_func_exit(void *function, void *caller)
{
    (void)function;
    (void)caller;
}
