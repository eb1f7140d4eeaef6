#include "characters.h"

#define EINVAL 22
#define ERANGE 34

/* Allocating */

static void *allocate(size_t size, _Bool zeroed) {
    __fb_may_set_errno();
    return __fb_allocation_fails() || size > LARGEST_OBJECT ? NULL : __fb_allocate(size, zeroed);
}

/* Too large a product becomes too large a size. */
static size_t product(size_t count, size_t size) {
    size_t known = __fb_is_constant(size) ? size : count, other = __fb_is_constant(size) ? count : size;
    return known && other > LARGEST_OBJECT / known ? LARGEST_OBJECT + 1 : count * size;
}

static void *reallocate(void *old, size_t size) {
    void *moved = allocate(size, 0);
    if (!old) return moved;
    if (size == 0) { /* glibc frees it and returns null; a failed call leaves it */
        _Bool freed = moved || __fb_any(0, 1);
        __fb_faithful(!moved & freed);
        if (freed) __fb_release(old);
        return moved;
    }
    if (!moved) return NULL;
    size_t kept = __fb_room(old);
    __fb_copy(moved, old, kept < size ? kept : size);
    __fb_release(old);
    return moved;
}

void *malloc(size_t size) { return allocate(size, 0); }
void *calloc(size_t count, size_t size) { return allocate(product(count, size), 1); }
void *aligned_alloc(size_t alignment, size_t size) { return allocate(size, 0); }
void *realloc(void *old, size_t size) { return reallocate(old, size); }
void *reallocarray(void *old, size_t count, size_t size) { return reallocate(old, product(count, size)); }
void *alloca(size_t size) { return __fb_allocate_on_stack(size); }
void free(void *pointer) { __fb_release(pointer); }

int posix_memalign(void **result, size_t alignment, size_t size) {
    void *pointer = allocate(size, 0);
    if (!pointer) return __fb_any(1, 255);
    *result = pointer;
    return 0;
}

/* Ending */

void exit(int status) { __fb_halt(); }
void _Exit(int status) { __fb_halt(); }
void quick_exit(int status) { __fb_halt(); }
void abort(void) { __fb_halt(); }
int atexit(void (*handler)(void)) { return __fb_hide(handler), __fb_any(-1, 0); }
int at_quick_exit(void (*handler)(void)) { return __fb_hide(handler), __fb_any(-1, 0); }

/* Arithmetic */

#define ARITHMETIC(type, absolute, divide)                                    \
    type absolute(type value) { return value < 0 ? -value : value; }          \
    struct divide##_result { type quot, rem; };                               \
    struct divide##_result divide(type dividend, type divisor) {              \
        struct divide##_result result = {dividend / divisor, dividend % divisor}; \
        return result;                                                        \
    }

ARITHMETIC(int, abs, div)
ARITHMETIC(long, labs, ldiv)
ARITHMETIC(long long, llabs, lldiv)
ARITHMETIC(__INTMAX_TYPE__, imaxabs, imaxdiv)

int rand(void) { return __fb_inexact("rand"), __fb_any(0, INT_MAX); }
long random(void) { return __fb_inexact("random"), __fb_any(0, INT_MAX); }
void srand(unsigned seed) {}
void srandom(unsigned seed) {}

/* Numbers from text */

static struct integer read_integer(const char *text, int base) {
    if (base < 0 || base == 1 || base > 36) {
        struct integer none = {0};
        return __fb_set_errno(EINVAL), none;
    }
    size_t start = skip_space(text, 0);
    struct integer number = parse_integer(text + start, LARGEST_OBJECT, base);
    if (number.length) number.length += start;
    if (!number.length && __fb_program_uses("__errno_location") && __fb_any(0, 1)) {
        __fb_faithful(0); /* POSIX allows this, and glibc does not do it */
        __fb_set_errno(EINVAL);
    }
    return number;
}

static long long to_signed(struct integer number, long long most) {
    if (__fb_program_uses("__errno_location") && exceeds(number, (unsigned long long)most + number.negative))
        __fb_set_errno(ERANGE);
    return clamp_signed(number, most);
}

static unsigned long long to_unsigned(struct integer number, unsigned long long most) {
    if (__fb_program_uses("__errno_location") && exceeds(number, most)) __fb_set_errno(ERANGE);
    return clamp_unsigned(number, most);
}

/* With an invalid base, versions of glibc differ on whether the end is stored. */
#define FROM_TEXT(type, name, convert, most)                                                       \
    type name(const char *text, char **end, int base) {                                            \
        struct integer number = read_integer(text, base);                                          \
        if (end && ((base >= 0 && base != 1 && base <= 36) || __fb_any(0, 1))) *end = (char *)text + number.length; \
        return convert(number, most);                                                              \
    }

FROM_TEXT(long, strtol, to_signed, LONG_MAX)
FROM_TEXT(long long, strtoll, to_signed, LLONG_MAX)
FROM_TEXT(__INTMAX_TYPE__, strtoimax, to_signed, LLONG_MAX)
FROM_TEXT(unsigned long, strtoul, to_unsigned, -1UL)
FROM_TEXT(unsigned long long, strtoull, to_unsigned, -1ULL)
FROM_TEXT(__UINTMAX_TYPE__, strtoumax, to_unsigned, -1ULL)

int atoi(const char *text) { return to_signed(read_integer(text, 10), LONG_MAX); }
long atol(const char *text) { return to_signed(read_integer(text, 10), LONG_MAX); }
long long atoll(const char *text) { return to_signed(read_integer(text, 10), LLONG_MAX); }

/* Exact for a known string in plain decimal. Otherwise any start of the text may be any number. */
static size_t float_length(const char *text) {
    int known = known_decimal(text);
    if (known > 0) return known;
    __fb_inexact("strtod");
    return __fb_any(0, LENGTH(text));
}

static double float_value(const char *text, size_t length) {
    _Bool known = known_decimal(text) > 0;
    double value = known ? __fb_decimal(text, length) : length ? __fb_any_double() : 0;
    if (!known || !((value > 1e-37 && value < 1e38) || (value < -1e-37 && value > -1e38))) __fb_may_set_errno();
    return value;
}

double atof(const char *text) { return float_value(text, float_length(text)); }

double strtod(const char *text, char **end) {
    size_t length = float_length(text);
    if (end) *end = (char *)text + length;
    return float_value(text, length);
}

float strtof(const char *text, char **end) {
    size_t length = float_length(text);
    if (end) *end = (char *)text + length;
    return narrow_decimal(float_value(text, length));
}

/* Sorting and searching */

typedef int (*comparison)(const void *, const void *);

#define EXCHANGE(type)                              \
    do {                                            \
        type x = *(type *)a, y = *(type *)b;        \
        *(type *)a = wanted ? y : x;                \
        *(type *)b = wanted ? x : y;                \
    } while (0)

static void exchange(char *a, char *b, size_t size, _Bool wanted) {
    if (size == 4) EXCHANGE(int);
    else if (size == 8) EXCHANGE(long long);
    else if (size == 1) EXCHANGE(char);
    else if (wanted) {
        char kept[size];
        __fb_copy(kept, a, size);
        __fb_copy(a, b, size);
        __fb_copy(b, kept, size);
    }
}

/* A comparison with effects or claims could tell one algorithm from another, so it gets any calls in any order. */
static void shuffle(char *items, size_t count, size_t size, comparison compare) {
    __fb_inexact("qsort");
    while (count > 1 && __fb_any(0, 1)) {
        char *a = items + (size_t)__fb_any(0, count - 1) * size, *b = items + (size_t)__fb_any(0, count - 1) * size;
        if (__fb_any(0, 1)) compare(a, b);
        else exchange(a, b, size, 1);
    }
}

static void sort(char *items, size_t count, size_t size, comparison compare) {
    for (size_t sorted = 1; sorted < count; sorted++) {
        for (size_t i = sorted; i > 0; i--) {
            char *a = items + (i - 1) * size, *b = a + size;
            /* Two items may end in either order unless the comparison says the same both ways round. */
            int forwards = compare(a, b), backwards = compare(b, a);
            _Bool ascending = (forwards < 0) & (backwards > 0), descending = (forwards > 0) & (backwards < 0);
            _Bool wanted = descending | (!ascending & (_Bool)__fb_any(0, 1));
            __fb_faithful(wanted == (forwards > 0)); /* glibc's sort is stable */
            if (__fb_is_constant(wanted) && !wanted) break;
            exchange(a, b, size, wanted);
        }
    }
}

void qsort(void *base, size_t count, size_t size, comparison compare) {
    char *items = base;
    __fb_may_set_errno();
    if (count < 2 || size == 0) return;
    __fb_touch(items, product(count, size));
    if (!__fb_is_pure((void (*)(void))compare)) return shuffle(items, count, size, compare);
    size_t followed = __fb_is_constant(count) ? 64 : __fb_reach() < 24 ? __fb_reach() + 1 : 24;
    /* Another algorithm compares other pairs, and any of them may have a defect. */
    compare(items + (size_t)__fb_any(0, count - 1) * size, items + (size_t)__fb_any(0, count - 1) * size);
    if (count <= followed) return sort(items, count, size, compare);
    __fb_cut_short();
    __fb_scramble(items, count * size);
}

/* glibc's probes, which decide what an unsorted array or a repeated key gives. */
void *bsearch(const void *key, const void *base, size_t count, size_t size, comparison compare) {
    for (size_t low = 0, high = count; low < high;) {
        size_t middle = (low + high) / 2;
        char *item = (char *)base + middle * size;
        int order = compare(key, item);
        if (order == 0) return item;
        if (order < 0) high = middle;
        else low = middle + 1;
    }
    return NULL;
}
