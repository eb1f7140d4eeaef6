/* What the formats of scanf and printf share. A format is taken apart only when it is a known string. */
#ifndef FB_FORMATS_H
#define FB_FORMATS_H
#include "streams.h"

#define MODIFIER "(hh|h|ll|l|j|z|t|L|q)?+"

static inline int integer_size(const char *modifier) {
    switch (modifier[0]) {
    case 'h': return modifier[1] == 'h' ? 1 : 2;
    case 'l': return modifier[1] == 'l' ? 8 : sizeof(long);
    case 'j': case 'L': case 'q': return 8;
    case 'z': case 't': return sizeof(size_t);
    default: return 4;
    }
}

static inline void store_integer(void *to, int size, long long value) {
    if (size == 4) *(int *)to = value;
    else if (size == 8) *(long long *)to = value;
    else if (size == 2) *(short *)to = value;
    else *(char *)to = value;
}

static inline long long largest_signed(int size) { return LLONG_MAX >> (64 - 8 * size); }
static inline unsigned long long largest_unsigned(int size) { return -1ULL >> (64 - 8 * size); }
static inline int base_of(char conversion) { return conversion == 'o' ? 8 : (conversion | 32) == 'x' ? 16 : 10; }

#endif
