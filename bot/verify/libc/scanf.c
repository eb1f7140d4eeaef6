/* From a stream each conversion chooses its value or fails. From a string it is worked out. */
#include "formats.h"

#define HEAD "%\\*?+[0-9]{0,9}+"
#define SET "\\[\\^?+\\]?+[^\\]]*\\]"
#define CONVERSION HEAD "(" MODIFIER "[diuoxXn]|[lL]?[aefgAEFG]|[sc]|" SET ")"
#define UNDERSTOOD "([^%]|%%|" CONVERSION ")*+"
#define STARTS_A_NUMBER "+.0-9A-Fa-fINin \t-\r-]"
#define LONGEST_WORD (INT_MAX - 1)

enum outcome { MATCHED, MISMATCHED, ENDED };

static int scan_blindly(char *arguments) {
    __fb_inexact("scanf");
    __fb_unchecked("a format that is not one constant string");
    __fb_scramble_reachable(arguments);
    return __fb_any(EOF, INT_MAX);
}

/* A directive is a conversion, `%%`, a run of white space or one other byte. */
static int length_of(const char *directive) { return __fb_match(directive, CONVERSION "|%%|\\s+|."); }
static _Bool is_literal(const char *directive) { return directive[0] != '%' || directive[1] == '%'; }

static const char *modifier_of(const char *directive) {
    return is_literal(directive) ? directive : directive + __fb_match(directive, HEAD);
}

static const char *kind_of(const char *directive) {
    const char *modifier = modifier_of(directive);
    return is_literal(directive) ? "" : modifier + __fb_match(modifier, MODIFIER);
}

static int width_of(const char *directive) {
    int start = 1 + (directive[1] == '*'), digits = __fb_match(directive + start, "[0-9]*");
    return digits ? (int)__fb_decimal(directive + start, digits) : 0;
}

static void store_float(void *to, char modifier, double value, float narrow) {
    if (modifier == 'l') *(double *)to = value;
    else if (modifier == 'L') __fb_scramble(to, sizeof(long double));
    else *(float *)to = narrow;
}

/* Streams */

/* A mismatch is spelled with a byte outside the set. */
static enum outcome attempt(const char *set) {
    enum outcome outcome = __fb_any(MATCHED, ENDED);
    __fb_prefer(outcome == MATCHED);
    __fb_input_unread(outcome == MISMATCHED, set);
    __fb_input_end(outcome == ENDED);
    return outcome;
}

static void choose_integer(void *to, char conversion, int size, int width) {
    long long high = largest_signed(size), low = -high - 1;
    _Bool is_signed = conversion == 'd' || conversion == 'i';
    if (conversion == 'd' && width && width < 19) {
        long long power = 1;
        for (int i = 0; i < width; i++) power *= 10;
        if (power - 1 <= high) high = power - 1, low = 1 - power / 10;
    }
    long long value = __fb_any(low, high);
    if (is_signed) __fb_input_signed(value);
    else __fb_input_unsigned(value & largest_unsigned(size), base_of(conversion));
    if (to) store_integer(to, size, value);
}

static void choose_float(void *to, char modifier) {
    float narrow = __fb_any_float();
    double value = modifier == 'l' ? __fb_any_double() : narrow;
    __fb_input_double(value);
    if (to) store_float(to, modifier, value, narrow);
}

static void choose_word(char *to, const char *set, int width) {
    size_t length = __fb_any(1, width ? width : LONGEST_WORD);
    if (!to) length = 1, to = __fb_allocate(2, 0);
    __fb_scramble_within(to, length, set);
    to[length] = 0;
    __fb_input_text(to, length);
    __fb_input_stop(length != (size_t)width, set);
}

static void choose_bytes(char *to, int width) {
    size_t length = width > 1 ? __fb_any(1, width) : 1; /* glibc accepts fewer at the end of the input */
    if (!to) to = __fb_allocate(length, 0);
    if (width > 1) {
        __fb_scramble(to, length);
        __fb_input_text(to, length);
        __fb_input_end(length < (size_t)width);
    } else {
        __fb_input_byte(*to = __fb_any(-128, 127));
    }
}

static int scan_stream(FILE *stream, const char *format, char *arguments) {
    READ_STREAM(stream);
    if (__fb_matches(format, " ?%d")) { /* by far the commonest, so it skips the parsing below */
        __fb_input_space();
        enum outcome outcome = attempt(STARTS_A_NUMBER);
        if (outcome != MATCHED) return MISMATCHED - (int)outcome;
        __fb_input_signed(**(int **)arguments = __fb_any(INT_MIN, INT_MAX));
        return 1;
    }
    if (__fb_match(format, UNDERSTOOD "\\Z") < 0) return scan_blindly(arguments);
    int stored = 0;
    _Bool suppressed = 0;
    for (int at = 0, length; format[at]; at += length) {
        const char *directive = format + at;
        length = length_of(directive);
        if (__fb_in_set(directive[0], SPACE)) {
            __fb_input_space();
            continue;
        }
        const char *modifier = modifier_of(directive), *kind = kind_of(directive);
        _Bool literal = is_literal(directive), wanted = !literal && directive[1] != '*';
        void *to = wanted ? *(void **)arguments : NULL;
        if (wanted) arguments += 8;
        if (*kind == 'n') {
            if (wanted) __fb_inexact("scanf"), store_integer(to, integer_size(modifier), __fb_any(0, INT_MAX));
            continue;
        }
        if (directive[0] == '%' && *kind != 'c' && *kind != '[') __fb_input_space();
        enum outcome outcome = attempt(*kind == '[' ? kind + 1 : literal ? "!-w]" : STARTS_A_NUMBER);
        /* Any byte will do for these. After a suppressed conversion, C and glibc disagree on 0 or EOF. */
        if (*kind == 'c' || *kind == 's') {
            if (suppressed) __fb_faithful(outcome != MISMATCHED);
            else __fb_assume(outcome != MISMATCHED);
        }
        if (outcome != MATCHED) return stored ? stored : MISMATCHED - (int)outcome;
        if (literal) {
            __fb_input_byte(directive[0]);
            continue;
        }
        if (wanted) __fb_touch(to, 1);
        int width = width_of(directive);
        if (*kind == 'c') choose_bytes(to, width);
        else if (*kind == 's') choose_word(to, NOT_SPACE, width);
        else if (*kind == '[') choose_word(to, kind + 1, width);
        else if (__fb_in_set(*kind, "diuoxX]")) choose_integer(to, *kind, integer_size(modifier), width);
        else choose_float(to, *modifier);
        stored += wanted;
        suppressed |= !wanted;
    }
    return stored;
}

int scanf(const char *format, ...) { return scan_stream(stdin, format, __fb_variadic()); }
int fscanf(FILE *stream, const char *format, ...) { return scan_stream(stream, format, __fb_variadic()); }
int vscanf(const char *format, __builtin_va_list list) { return scan_stream(stdin, format, ARGUMENTS_OF(list)); }

int vfscanf(FILE *stream, const char *format, __builtin_va_list list) {
    return scan_stream(stream, format, ARGUMENTS_OF(list));
}

/* Strings. Each of these returns how many bytes it took, and 0 for a mismatch. */

static size_t take_integer(void *to, const char *text, size_t limit, char conversion, int size) {
    struct integer number = parse_integer(text, limit, conversion == 'i' ? 0 : base_of(conversion));
    /* Versions of glibc differ on a prefix alone: it is a mismatch, or zero. */
    if (number.length == 0 || (number.bare_prefix && __fb_any(0, 1))) return 0;
    int widest = size == 8 ? 8 : sizeof(long);
    if (to && (conversion == 'd' || conversion == 'i'))
        store_integer(to, size, clamp_signed(number, largest_signed(widest)));
    else if (to) store_integer(to, size, clamp_unsigned(number, largest_unsigned(widest)));
    return number.length + number.bare_prefix;
}

static size_t take_float(void *to, const char *text, size_t limit, char modifier) {
    int length = known_decimal(text);
    if (length > 0 && (size_t)length <= limit) {
        double value = __fb_decimal(text, length);
        if (to) store_float(to, modifier, value, narrow_decimal(value));
        return length;
    }
    __fb_inexact("sscanf");
    size_t taken = __fb_any(0, __fb_find(text, 0, limit));
    if (taken && to) store_float(to, modifier, __fb_any_double(), __fb_any_float());
    return taken;
}

static size_t take_word(char *to, const char *text, size_t limit, const char *set) {
    size_t length = __fb_span(text, set ? set : NOT_SPACE, limit, 40);
    if (!set && LOCALIZED) length = __fb_any(0, length);
    if (length && to) __fb_copy(to, text, length), to[length] = 0;
    return length;
}

static int scan_text(const char *text, const char *format, char *arguments) {
    __fb_may_set_errno();
    __fb_touch(text, 1);
    if (__fb_match(format, UNDERSTOOD "\\Z") < 0) return scan_blindly(arguments);
    int stored = 0;
    _Bool suppressed = 0;
    size_t taken = 0;
    for (int at = 0, length; format[at]; at += length) {
        const char *directive = format + at;
        length = length_of(directive);
        if (__fb_in_set(directive[0], SPACE)) {
            taken = skip_space(text, taken);
            continue;
        }
        const char *modifier = modifier_of(directive), *kind = kind_of(directive);
        _Bool literal = is_literal(directive), wanted = !literal && directive[1] != '*';
        void *to = wanted ? *(void **)arguments : NULL;
        if (wanted) arguments += 8;
        if (*kind == 'n') {
            if (wanted) store_integer(to, integer_size(modifier), taken);
            continue;
        }
        if (directive[0] == '%' && *kind != 'c' && *kind != '[') taken = skip_space(text, taken);
        const char *rest = text + taken;
        if (!*rest) return stored || (suppressed && __fb_any(0, 1)) ? stored : EOF;
        int width = literal ? 0 : width_of(directive);
        size_t limit = width ? (size_t)width : *kind == 'c' ? 1 : LARGEST_OBJECT, more;
        if (literal) more = *rest == directive[0];
        else if (*kind == 'c') more = __fb_find(rest, 0, limit), __fb_copy(to, rest, wanted ? more : 0);
        else if (*kind == 's' || *kind == '[') more = take_word(to, rest, limit, *kind == '[' ? kind + 1 : NULL);
        else if (__fb_in_set(*kind, "diuoxX]")) more = take_integer(to, rest, limit, *kind, integer_size(modifier));
        else more = take_float(to, rest, limit, *modifier);
        if (!more) return stored;
        if (wanted) __fb_touch(to, 1);
        taken += more;
        stored += wanted;
        suppressed |= !literal && !wanted;
    }
    return stored;
}

int sscanf(const char *text, const char *format, ...) { return scan_text(text, format, __fb_variadic()); }

int vsscanf(const char *text, const char *format, __builtin_va_list list) {
    return scan_text(text, format, ARGUMENTS_OF(list));
}
