/* Classes of characters, and numbers written with them. */
#ifndef FB_CHARACTERS_H
#define FB_CHARACTERS_H
#include "intrinsics.h"

#define SPACE " \t-\r]"
#define NOT_SPACE "^ \t-\r]"
#define LENGTH(text) __fb_find(text, 0, LARGEST_OBJECT)
#define LOCALIZED (__fb_program_uses("setlocale") || __fb_program_uses("uselocale"))

/* Outside glibc's tables, or up to a locale that we do not know. */
#define UNCLASSIFIED(c) ((c) < -128 || (c) > 255 || (LOCALIZED && (c) != EOF && (unsigned)(c) > 127))
/* The kernel refuses a null path. */
#define USE_PATH(path) ((path) ? (void)LENGTH(path) : (void)0)

/* After a copy whose two sides C does not allow to overlap. If they do, it may have written anything. */
static inline void check_apart(void *to, size_t written, const void *from, size_t read) {
    _Bool overlap = __fb_overlap(to, written, from, read);
    __fb_require_silently(!overlap, "overlap");
    if (overlap) __fb_scramble(to, written);
}

static inline _Bool is_space(unsigned char c) {
    return LOCALIZED && c > 127 ? __fb_any(0, 1) : __fb_in_set(c, SPACE);
}

/* Turkish locales give i and I other partners. */
static inline int lower_case(int c) {
    if (UNCLASSIFIED(c) || (LOCALIZED && c == 'I')) return __fb_any(INT_MIN, INT_MAX);
    if (c < EOF) return __fb_any(0, 1) ? c : c + 256;
    return c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c;
}

/* 36 when it is no digit in any base. */
static inline int digit_value(unsigned char c, int base) {
    if (c >= '0' && c <= '9') return c - '0';
    if (base <= 10) return 36;
    return c >= 'a' && c <= 'z' ? c - 'a' + 10 : c >= 'A' && c <= 'Z' ? c - 'A' + 10 : 36;
}

static inline size_t skip_space(const char *text, size_t at) {
    if (!LOCALIZED) return at + __fb_span(text + at, SPACE, LARGEST_OBJECT, 3);
    while (is_space(text[at])) at++;
    return at;
}

struct integer {
    unsigned long long magnitude;
    size_t length; /* 0 when there is no number */
    _Bool negative, overflow;
    _Bool bare_prefix; /* it is the 0 of a 0x that no digit follows */
};

/* The number that starts a text, in at most `limit` bytes. */
static inline struct integer parse_integer(const char *text, size_t limit, int base) {
    _Bool negative = text[0] == '-', overflow = 0, bare_prefix = 0;
    size_t start = negative | (text[0] == '+');
    if ((base == 0 || base == 16 || base == 2) && start < limit && text[start] == '0') {
        int letter = start + 1 < limit ? text[start + 1] | 32 : 0;
        /* Whether 0b is a prefix depends on the versions of C and of glibc. */
        int named = letter == 'x' ? 16 : letter == 'b' && base != 16 && __fb_any(0, 1) ? 2 : 0;
        if (named && (base == 0 || base == named)) {
            bare_prefix = start + 2 >= limit || digit_value(text[start + 2], named) >= named;
            if (!bare_prefix) start += 2;
            if (base == 0) base = named;
        }
        if (base == 0) base = 8;
    }
    if (base == 0) base = 10;
    unsigned long long magnitude = 0;
    size_t count = 0;
    for (; start + count < limit; count++) {
        int digit = digit_value(text[start + count], base);
        if (digit >= base) break;
        if (count >= 11 + (size_t)__fb_reach() / 2 && !__fb_is_constant(digit)) { /* any number of any length */
            size_t next = start + count + 1;
            __fb_cut_short();
            count += 1 + __fb_any(0, __fb_span(text + next, "0-9A-Za-z]", limit - next, 0));
            magnitude = __fb_any(LLONG_MIN, LLONG_MAX), overflow = __fb_any(0, 1);
            break;
        }
        if (count >= 12)
            overflow |= magnitude > -1ULL / base || (magnitude == -1ULL / base && digit > (int)(-1ULL % base));
        magnitude = magnitude * base + digit;
    }
    struct integer result = {magnitude, count ? start + count : 0, negative, overflow, bare_prefix};
    return result;
}

static inline _Bool exceeds(struct integer number, unsigned long long most) {
    return number.overflow || number.magnitude > most;
}

static inline long long clamp_signed(struct integer number, long long most) {
    if (exceeds(number, (unsigned long long)most + number.negative)) return number.negative ? -most - 1 : most;
    return number.negative ? -number.magnitude : number.magnitude;
}

static inline unsigned long long clamp_unsigned(struct integer number, unsigned long long most) {
    return exceeds(number, most) ? most : number.negative ? -number.magnitude : number.magnitude;
}

/* The length of a plain decimal number that starts a known string and is followed by nothing like one; else -1. */
static inline int known_decimal(const char *text) {
    if (LOCALIZED) return -1;
    return __fb_match(text, "\\s*+[-+]?(?>[0-9]+\\.?[0-9]*|\\.[0-9]+)([eE][-+]?[0-9]++)?+(?![eExX])");
}

/* Rounding to double and then to float goes wrong only from a midpoint between two floats. */
static inline float narrow_decimal(double value) {
    return (__fb_double_bits(value) & 0xfffffff) == 0 && (float)value != value ? __fb_any_float() : (float)value;
}

#endif
