/* Locks. Starting a thread is not followed, so another one matters only if it may be running already. */
#include "streams.h"

/* The least size that glibc gives each on any machine. Their bytes mean nothing to a program. */
#define MUTEX (sizeof(long) == 8 ? 40 : 24)
#define READ_WRITE_LOCK (sizeof(long) == 8 ? 56 : 32)
#define CONDITION 48
#define SPIN_LOCK 4

static int use(void *object, size_t size) {
    __fb_scramble(object, size);
    return __fb_result_used() && fails() ? __fb_any(1, 255) : 0;
}

static int prepare(void *object, const void *attributes, size_t size) {
    if (attributes) __fb_touch(attributes, 4);
    return use(object, size);
}

static int acquire(void *lock, size_t size) {
    int error = use(lock, size);
    __fb_yield();
    return error;
}

#define LOCK(prefix, size)                                            \
    int prefix##_destroy(void *lock) { return use(lock, size); }      \
    int prefix##_unlock(void *lock) { return use(lock, size); }

LOCK(pthread_mutex, MUTEX)
LOCK(pthread_rwlock, READ_WRITE_LOCK)
LOCK(pthread_spin, SPIN_LOCK)

int pthread_mutex_init(void *lock, const void *attributes) { return prepare(lock, attributes, MUTEX); }
int pthread_mutex_lock(void *lock) { return acquire(lock, MUTEX); }
int pthread_mutex_trylock(void *lock) { return acquire(lock, MUTEX); }

int pthread_rwlock_init(void *lock, const void *attributes) { return prepare(lock, attributes, READ_WRITE_LOCK); }
int pthread_rwlock_rdlock(void *lock) { return acquire(lock, READ_WRITE_LOCK); }
int pthread_rwlock_wrlock(void *lock) { return acquire(lock, READ_WRITE_LOCK); }
int pthread_rwlock_tryrdlock(void *lock) { return acquire(lock, READ_WRITE_LOCK); }
int pthread_rwlock_trywrlock(void *lock) { return acquire(lock, READ_WRITE_LOCK); }

int pthread_spin_init(void *lock, int shared) { return use(lock, SPIN_LOCK); }
int pthread_spin_lock(void *lock) { return acquire(lock, SPIN_LOCK); }
int pthread_spin_trylock(void *lock) { return acquire(lock, SPIN_LOCK); }

int pthread_cond_init(void *condition, const void *attributes) { return prepare(condition, attributes, CONDITION); }
int pthread_cond_destroy(void *condition) { return use(condition, CONDITION); }
int pthread_cond_signal(void *condition) { return use(condition, CONDITION); }
int pthread_cond_broadcast(void *condition) { return use(condition, CONDITION); }
int pthread_cond_wait(void *condition, void *lock) { return use(condition, CONDITION), acquire(lock, MUTEX); }

int mtx_init(void *lock, int kind) { return use(lock, MUTEX); }
int mtx_lock(void *lock) { return acquire(lock, MUTEX); }
int mtx_trylock(void *lock) { return acquire(lock, MUTEX); }
int mtx_unlock(void *lock) { return use(lock, MUTEX); }
void mtx_destroy(void *lock) { use(lock, MUTEX); }
