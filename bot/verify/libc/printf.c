/* Integers, characters and strings come out exactly. Floats and pointers have a possible length, and no zero byte. */
#include "formats.h"

#define FLAGS "[-+ #0]*+"
#define COUNT "(\\*|[0-9]{0,9}+)"
#define HEAD "%" FLAGS COUNT "(\\." COUNT ")?+"
#define UNDERSTOOD "([^%]|%%|" HEAD "(" MODIFIER "[diuoxXn]|[lL]?[aefgAEFG]|[scp]))*+"
#define WITHOUT_POINTERS "([^%]|%%|" HEAD MODIFIER "[diuoxXaefgAEFGc])*+"
#define HAS_FLAG(directive, flag) (__fb_match(directive, "%[-+ #0]*" flag) >= 0)
#define NOT_ZERO "\x01-\xff]"

/* Where the text goes: `room` bytes at `to`, and the rest nowhere. Each of these returns the new length. */
#define OUTPUT char *to, size_t room, size_t length
#define FITTING(count) (length >= room ? 0 : (count) < room - length ? (count) : room - length)

static size_t put(OUTPUT, const char *text, size_t count) {
    if (room) __fb_copy(to + length, text, FITTING(count));
    return length + count;
}

static size_t repeat(OUTPUT, char byte, size_t count) {
    if (room) __fb_fill(to + length, byte, FITTING(count));
    return length + count;
}

static size_t shortfall(size_t have, size_t want) { return have < want ? want - have : 0; }

static size_t put_padded(OUTPUT, const char *text, size_t count, size_t width, _Bool left) {
    length = repeat(to, room, length, ' ', left ? 0 : shortfall(count, width));
    length = put(to, room, length, text, count);
    return repeat(to, room, length, ' ', left ? shortfall(count, width) : 0);
}

static size_t count_digits(unsigned long long magnitude, unsigned base) {
    size_t count = 0;
    for (unsigned long long power = 1;; power *= base) {
        _Bool more = magnitude >= power;
        count += more;
        if (power > -1ULL / base || (__fb_is_constant(more) && !more)) return count;
    }
}

static size_t put_integer(OUTPUT, const char *directive, char conversion, int size, const char *argument,
                          size_t width, int precision, _Bool left) {
    long long value = size == 8 ? *(long long *)argument : *(int *)argument;
    if (size < 4) value = size == 2 ? (short)value : (signed char)value;
    _Bool is_signed = conversion == 'd' || conversion == 'i', negative = is_signed && value < 0;
    unsigned long long magnitude = !is_signed ? value & largest_unsigned(size)
                                   : negative ? -(unsigned long long)value
                                              : value;
    unsigned base = base_of(conversion);
    size_t count = count_digits(magnitude, base), zeros = shortfall(count, precision < 0 ? 1 : precision);
    char prefix[2] = {'0', conversion}, digits[22];
    size_t prefixed = 0;
    if (is_signed) {
        prefix[0] = negative ? '-' : HAS_FLAG(directive, "\\+") ? '+' : ' ';
        prefixed = negative || HAS_FLAG(directive, "[+ ]");
    } else if (HAS_FLAG(directive, "#")) {
        if (base == 16 && magnitude) prefixed = 2;
        if (base == 8 && !zeros) zeros = 1;
    }
    size_t padding = shortfall(prefixed + zeros + count, width);
    if (!room) return length + prefixed + zeros + count + padding;
    if (HAS_FLAG(directive, "0") && !left && precision < 0) zeros += padding, padding = 0;
    for (int at = 21; at >= 0 && !(__fb_is_constant(magnitude) && !magnitude); at--, magnitude /= base) {
        int digit = magnitude % base;
        digits[at] = digit + (digit < 10 ? '0' : conversion - 'x' + 'a' - 10);
    }
    length = repeat(to, room, length, ' ', left ? 0 : padding);
    length = put(to, room, length, prefix, prefixed);
    length = repeat(to, room, length, '0', zeros);
    length = put(to, room, length, digits + (22 - count), count);
    return repeat(to, room, length, ' ', left ? padding : 0);
}

static size_t float_length(const char *directive, char conversion, double value, int precision) {
    size_t decimals = precision < 0 ? 6 : precision;
    if ((conversion | 32) != 'f') return __fb_any(1, decimals + ((conversion | 32) == 'a' || LOCALIZED ? 24 : 8));
    unsigned long long bits = __fb_double_bits(value);
    double size = __fb_double_from_bits(bits & LLONG_MAX);
    size_t rest = (bits >> 63 || HAS_FLAG(directive, "[+ ]")) + decimals + (decimals || HAS_FLAG(directive, "#"));
    if (!(size < 1e18) || LOCALIZED) return __fb_any(1, rest + 320);
    unsigned long long whole = (long long)size;
    return rest + __fb_any(count_digits(whole | 1, 10), count_digits(whole + 1, 10)); /* rounding may carry */
}

static size_t put_unknown(OUTPUT, size_t count, size_t width) {
    __fb_inexact("printf");
    count += shortfall(count, width);
    if (room) __fb_scramble_within(to + length, FITTING(count), NOT_ZERO);
    return length + count;
}

/* The length of the whole text. Without `measured`, only what can go wrong with the arguments is followed. */
static size_t format_text(char *to, size_t room, const char *format, char *arguments, _Bool measured) {
    size_t length = 0;
    if (__fb_match(format, UNDERSTOOD "\\Z") < 0) {
        __fb_touch(format, 1);
        if (!__fb_matches(format, WITHOUT_POINTERS)) __fb_unchecked("a format that is not one constant string");
        if (!__fb_matches(format, "([^%]|%%|%[^%a-zA-Z]*+" MODIFIER "[a-moq-zA-Z])*+"))
            __fb_scramble_reachable(arguments);
        length = __fb_any(0, INT_MAX);
        __fb_inexact("printf");
        if (room) __fb_scramble(to, length < room ? length : room);
        return length;
    }
    for (int at = 0; format[at];) {
        const char *directive = format + at;
        int plain = __fb_match(directive, "[^%]+|%%");
        if (plain > 0) {
            if (measured) length = put(to, room, length, directive, directive[0] == '%' ? 1 : plain);
            at += plain;
            continue;
        }
        const char *part = directive + __fb_match(directive, "%" FLAGS);
        int digits = __fb_match(part, COUNT), precision = -1;
        long long width = 0;
        if (*part == '*') width = *(int *)arguments, arguments += 8;
        else if (digits) width = __fb_decimal(part, digits);
        part += digits;
        if (*part == '.') {
            digits = __fb_match(++part, COUNT);
            if (*part == '*') precision = *(int *)arguments, arguments += 8;
            else precision = digits ? (int)__fb_decimal(part, digits) : 0;
            part += digits;
        }
        _Bool left = width < 0 || HAS_FLAG(directive, "-");
        if (width < 0) width = -width;
        const char *kind = part + __fb_match(part, MODIFIER), *argument = arguments;
        _Bool floating = __fb_in_set(*kind, "aefgAEFG]"), extended = floating && *part == 'L';
        arguments += extended ? 16 : 8;
        at = kind + 1 - format;
        if (*kind == 'p') __fb_escape(*(void **)argument);
        if (*kind == 's') {
            const char *text = *(const char **)argument;
            size_t count = __fb_find(text, 0, precision < 0 ? LARGEST_OBJECT : (size_t)precision);
            if (measured) length = put_padded(to, room, length, text, count, width, left);
            if (room) check_apart(to, length < room ? length + 1 : room, text, count + (precision < 0));
        } else if (*kind == 'n') {
            /* A stream may have failed before it got here. */
            store_integer(*(void **)argument, integer_size(part),
                          to ? (long long)length : __fb_any(LLONG_MIN, LLONG_MAX));
        } else if (!measured) {
            continue;
        } else if (*kind == 'c') {
            length = put_padded(to, room, length, argument, 1, width, left);
        } else if (*kind == 'p' || extended) {
            length = put_unknown(to, room, length,
                                 __fb_any(1, (extended ? 5000LL : 20LL) + (precision < 0 ? 0 : precision)), width);
        } else if (floating) {
            length =
                put_unknown(to, room, length, float_length(directive, *kind, *(double *)argument, precision), width);
        } else {
            length =
                put_integer(to, room, length, directive, *kind, integer_size(part), argument, width, precision, left);
        }
    }
    return length;
}

static int print(FILE *stream, const char *format, char *arguments) {
    USE_STREAM(stream);
    if (!__fb_result_used())
        return __fb_matches(format, WITHOUT_POINTERS) ? 0 : format_text(NULL, 0, format, arguments, 0);
    size_t length = format_text(NULL, 0, format, arguments, 1);
    return length > INT_MAX || fails() ? -1 : (int)length;
}

static int print_into(char *to, size_t size, const char *format, char *arguments) {
    __fb_may_set_errno();
    size_t room = size ? size - 1 : 0, length = format_text(to, room, format, arguments, 1);
    if (size) to[length < room ? length : room] = 0;
    /* A format that we do not follow may hold a wide character that cannot be converted. */
    return length > INT_MAX || (__fb_match(format, UNDERSTOOD "\\Z") < 0 && fails()) ? -1 : (int)length;
}

int printf(const char *format, ...) { return print(stdout, format, __fb_variadic()); }
int fprintf(FILE *stream, const char *format, ...) { return print(stream, format, __fb_variadic()); }
int dprintf(int descriptor, const char *format, ...) { return print(STDOUT, format, __fb_variadic()); }
int sprintf(char *to, const char *format, ...) { return print_into(to, LARGEST_OBJECT, format, __fb_variadic()); }
int snprintf(char *to, size_t size, const char *format, ...) { return print_into(to, size, format, __fb_variadic()); }

int vprintf(const char *format, __builtin_va_list list) { return print(stdout, format, ARGUMENTS_OF(list)); }
int vfprintf(FILE *stream, const char *format, __builtin_va_list list) {
    return print(stream, format, ARGUMENTS_OF(list));
}

int vsprintf(char *to, const char *format, __builtin_va_list list) {
    return print_into(to, LARGEST_OBJECT, format, ARGUMENTS_OF(list));
}

int vsnprintf(char *to, size_t size, const char *format, __builtin_va_list list) {
    return print_into(to, size, format, ARGUMENTS_OF(list));
}

static int print_allocated(char **result, const char *format, char *arguments) {
    __fb_may_set_errno();
    size_t length = format_text(NULL, 0, format, arguments, 1);
    if (length > INT_MAX || __fb_allocation_fails() || (__fb_match(format, UNDERSTOOD "\\Z") < 0 && fails())) {
        __fb_scramble(result, sizeof *result);
        return -1;
    }
    *result = __fb_allocate(length + 1, 0);
    if (length) format_text(*result, length, format, arguments, 1);
    (*result)[length] = 0;
    return length;
}

int asprintf(char **result, const char *format, ...) { return print_allocated(result, format, __fb_variadic()); }

int vasprintf(char **result, const char *format, __builtin_va_list list) {
    return print_allocated(result, format, ARGUMENTS_OF(list));
}
