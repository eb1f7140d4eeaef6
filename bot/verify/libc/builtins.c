/* gcc's built-ins that are no library function under another name. */
#include "intrinsics.h"

void __builtin_trap(void) { __fb_halt(); }
/* Getting here is undefined, and no defect that we can name or replay. */
void __builtin_unreachable(void) { __fb_unsupported("a run that gets to __builtin_unreachable()"); }
void __builtin_prefetch(const void *address, ...) {}
void *__builtin_assume_aligned(const void *pointer, size_t alignment, ...) { return (void *)pointer; }

static int ones(unsigned long long x) {
    x -= x >> 1 & 0x5555555555555555;
    x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333);
    x = (x + (x >> 4)) & 0x0f0f0f0f0f0f0f0f;
    x += x >> 8;
    x += x >> 16;
    return (x + (x >> 32)) & 127;
}

static int significant_bits(unsigned long long x) {
    for (int distance = 1; distance < 64; distance *= 2) x |= x >> distance;
    return ones(x);
}

static int first_set(unsigned long long x) { return x ? ones(x ^ (x - 1)) : 0; }

/* Counting the zeros of zero is undefined. */
#define COUNTING(suffix, type)                                                                               \
    int __builtin_popcount##suffix(unsigned type x) { return ones(x); }                                      \
    int __builtin_parity##suffix(unsigned type x) { return ones(x) & 1; }                                    \
    int __builtin_clz##suffix(unsigned type x) {                                                             \
        return x ? 8 * (int)sizeof x - significant_bits(x) : __fb_any(INT_MIN, INT_MAX);                     \
    }                                                                                                        \
    int __builtin_ctz##suffix(unsigned type x) { return x ? first_set(x) - 1 : __fb_any(INT_MIN, INT_MAX); } \
    int ffs##suffix(type x) { return first_set((unsigned type)x); }

COUNTING(, int)
COUNTING(l, long)
COUNTING(ll, long long)

static unsigned long long reversed(unsigned long long x, int bytes) {
    unsigned long long result = 0;
    for (int i = 0; i < bytes; i++) result = result << 8 | (x >> 8 * i & 255);
    return result;
}

unsigned short __builtin_bswap16(unsigned short x) { return reversed(x, 2); }
unsigned __builtin_bswap32(unsigned x) { return reversed(x, 4); }
__UINT64_TYPE__ __builtin_bswap64(__UINT64_TYPE__ x) { return reversed(x, 8); }
unsigned short htons(unsigned short x) { return reversed(x, 2); }
unsigned short ntohs(unsigned short x) { return reversed(x, 2); }
unsigned htonl(unsigned x) { return reversed(x, 4); }
unsigned ntohl(unsigned x) { return reversed(x, 4); }
