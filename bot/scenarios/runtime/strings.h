/* The C library is not compiled with checks, so the library's calls to it go through these.
 * building.py finds the names by the two macros. */

#define WRAP(type, name, ...) EXPORT type __wrap_##name(__VA_ARGS__)
#define ALIAS(name, same) EXPORT extern __typeof__(__wrap_##same) __wrap_##name __attribute__((alias("__wrap_" #same)));
#define WITH_VARIADICS(last, type, call)                                                                               \
    {                                                                                                                  \
        va_list list;                                                                                                  \
        va_start(list, last);                                                                                          \
        type result = call;                                                                                            \
        va_end(list);                                                                                                  \
        return result;                                                                                                 \
    }

static size_t length_of(const char *text) { return check_text(text, SIZE_MAX); }

static void check_write(void *to, u64 size) {
    if (member.start == to && to && size > member.size)
        end_run((Fault){OUT_OF_BOUNDS, IN_MEMBER, .is_write = true, .bytes = size, .extent = member.size});
    member.start = NULL;
    check_range(to, size, true);
}

static void *checked_copy(void *to, const void *from, u64 size) {
    check_range(from, size, false);
    check_write(to, size);
    if (to != from && (u64)to < (u64)from + size && (u64)from < (u64)to + size)
        end_run((Fault){OVERLAP, .bytes = size});
    return memmove(to, from, size);
}

/* Memory */

WRAP(void *, malloc, size_t size) { return obtain(size, fill); }
WRAP(void, free, void *pointer) { release(pointer); }
WRAP(void *, aligned_alloc, size_t alignment, size_t size) {
    if (alignment > 16) __fb_refuse("aligned_alloc");
    return obtain(size, fill);
}

WRAP(void *, calloc, size_t count, size_t size) {
    return obtain(__builtin_mul_overflow(count, size, &size) ? SIZE_MAX : size, 0);
}

WRAP(void *, realloc, void *old, size_t size) {
    u64 old_size = old ? block_to_free(old)->size : 0;
    if (old && !size) return step->allocations++, failing -= failing > 0, release(old), NULL;
    void *moved = obtain(size, fill);
    if (moved && old) memcpy(moved, old, MIN(size, old_size)), release(old);
    return moved;
}

WRAP(void *, reallocarray, void *old, size_t count, size_t size) {
    return __wrap_realloc(old, __builtin_mul_overflow(count, size, &size) ? SIZE_MAX : size);
}

WRAP(char *, strndup, const char *text, size_t limit) {
    size_t length = check_text(text, limit);
    char *copy = obtain(length + 1, 0);
    return copy ? memcpy(copy, text, length) : NULL;
}

WRAP(char *, strdup, const char *text) { return __wrap_strndup(text, SIZE_MAX); }
WRAP(void *, memcpy, void *to, const void *from, size_t size) { return checked_copy(to, from, size); }
WRAP(void *, memset, void *to, int byte, size_t size) { return check_write(to, size), memset(to, byte, size); }
WRAP(void, bzero, void *to, size_t size) { __wrap_memset(to, 0, size); }
ALIAS(explicit_bzero, bzero)

WRAP(void *, memmove, void *to, const void *from, size_t size) {
    check_range(from, size, false);
    check_write(to, size);
    return memmove(to, from, size);
}

WRAP(int, memcmp, const void *left, const void *right, size_t size) {
    check_range(left, size, false);
    check_range(right, size, false);
    compare_texts(left, size, right, size);
    int order = memcmp(left, right, size);
    return (order > 0) - (order < 0);
}
ALIAS(bcmp, memcmp)

WRAP(void *, memchr, const u8 *start, int byte, size_t size) {
    for (size_t i = 0; i < size; i++) {
        check_range(start + i, 1, false);
        if (start[i] == (u8)byte) return (void *)(start + i);
    }
    return NULL;
}

WRAP(void *, memrchr, const void *start, int byte, size_t size) {
    return check_range(start, size, false), memrchr(start, byte, size);
}

WRAP(void *, memmem, const void *start, size_t size, const void *part, size_t part_size) {
    return check_range(start, size, false), check_range(part, part_size, false), memmem(start, size, part, part_size);
}

WRAP(void, qsort, void *start, size_t count, size_t size, int (*order)(const void *, const void *)) {
    check_range(start, count * size, true);
    qsort(start, count, size, order);
}

/* Text */

WRAP(size_t, strlen, const char *text) { return length_of(text); }
WRAP(size_t, strnlen, const char *text, size_t limit) { return check_text(text, limit); }
WRAP(char *, strcpy, char *to, const char *from) { return checked_copy(to, from, length_of(from) + 1); }
WRAP(char *, stpcpy, char *to, const char *from) { return __wrap_strcpy(to, from), to + strlen(to); }

WRAP(char *, strncpy, char *to, const char *from, size_t size) {
    size_t length = check_text(from, size);
    check_write(to, size);
    checked_copy(to, from, length);
    memset(to + length, 0, size - length);
    return to;
}

WRAP(char *, strncat, char *to, const char *from, size_t limit) {
    size_t used = length_of(to), length = check_text(from, limit);
    check_write(to, used + length + 1);
    checked_copy(to + used, from, length);
    to[used + length] = 0;
    return to;
}

WRAP(char *, strcat, char *to, const char *from) { return __wrap_strncat(to, from, SIZE_MAX); }

static int order_of(const char *left, const char *right, size_t limit, bool ignores_case) {
    for (size_t i = 0; i < limit; i++) {
        check_range(left + i, 1, false);
        check_range(right + i, 1, false);
        int a = (u8)left[i], b = (u8)right[i];
        if (ignores_case) a = tolower(a), b = tolower(b);
        if (a != b && is_watching)
            compare_texts(left, strnlen(left, MIN(limit, 32)), right, strnlen(right, MIN(limit, 32)));
        if (a != b || !a) return (a > b) - (a < b);
    }
    return 0;
}

WRAP(int, strcmp, const char *left, const char *right) { return order_of(left, right, SIZE_MAX, false); }
WRAP(int, strncmp, const char *left, const char *right, size_t limit) { return order_of(left, right, limit, false); }
WRAP(int, strcasecmp, const char *left, const char *right) { return order_of(left, right, SIZE_MAX, true); }
WRAP(int, strncasecmp, const char *left, const char *right, size_t limit) { return order_of(left, right, limit, true); }
ALIAS(strcoll, strcmp)

WRAP(char *, strchr, const char *text, int byte) {
    for (;; text++) {
        check_range(text, 1, false);
        if (*text == (char)byte) return (char *)text;
        if (!*text) return NULL;
    }
}

WRAP(char *, strstr, const char *text, const char *part) {
    compare_texts("", 0, part, length_of(part));
    return length_of(text), strstr(text, part);
}

WRAP(char *, strrchr, const char *text, int byte) { return length_of(text), strrchr(text, byte); }
WRAP(char *, strcasestr, const char *text, const char *part) {
    return length_of(text), length_of(part), strcasestr(text, part);
}

static size_t span_of(const char *text, const char *set, bool is_in) {
    length_of(set);
    size_t length = 0;
    while (check_range(text + length, 1, false), text[length] && !strchr(set, text[length]) != is_in) length++;
    return length;
}

WRAP(size_t, strspn, const char *text, const char *set) { return span_of(text, set, true); }
WRAP(size_t, strcspn, const char *text, const char *set) { return span_of(text, set, false); }
WRAP(char *, strpbrk, char *text, const char *set) { return text += span_of(text, set, false), *text ? text : NULL; }

static char *last_token;

WRAP(char *, strtok_r, char *text, const char *set, char **rest) {
    length_of(text ? text : *rest), length_of(set);
    return strtok_r(text, set, rest);
}

WRAP(char *, strtok, char *text, const char *set) { return __wrap_strtok_r(text, set, &last_token); }
WRAP(char *, strsep, char **rest, const char *set) { return *rest ? length_of(*rest), strsep(rest, set) : NULL; }

#define PARSES(type, name, ...)                                                                                        \
    {                                                                                                                  \
        char *stop = (char *)text;                                                                                     \
        check_range(text, 1, false);                                                                                   \
        type value = name(text, &stop, ##__VA_ARGS__);                                                                 \
        check_range(text, stop - text + 1, false);                                                                     \
        if (end) *end = stop;                                                                                          \
        return value;                                                                                                  \
    }
WRAP(long, strtol, const char *text, char **end, int radix) PARSES(long, strtol, radix)
WRAP(unsigned long, strtoul, const char *text, char **end, int radix) PARSES(unsigned long, strtoul, radix)
WRAP(double, strtod, const char *text, char **end) PARSES(double, strtod)
WRAP(float, strtof, const char *text, char **end) PARSES(float, strtof)
WRAP(long, atol, const char *text) { return __wrap_strtol(text, NULL, 10); }
WRAP(int, atoi, const char *text) { return __wrap_atol(text); }
WRAP(double, atof, const char *text) { return __wrap_strtod(text, NULL); }
ALIAS(strtoll, strtol)
ALIAS(strtoimax, strtol)
ALIAS(__isoc23_strtol, strtol)
ALIAS(__isoc23_strtoll, strtol)
ALIAS(strtoull, strtoul)
ALIAS(strtoumax, strtoul)
ALIAS(__isoc23_strtoul, strtoul)
ALIAS(__isoc23_strtoull, strtoul)
ALIAS(atoll, atol)

/* Formats */

static void check_format(const char *format, va_list given) {
    va_list list;
    va_copy(list, given);
    length_of(format);
    while ((format = strchr(format, '%'))) {
        size_t precision = SIZE_MAX;
        format += 1 + strspn(format + 1, "-+ #0'");
        if (*format == '*') format++, spend((u32)abs(va_arg(list, int)) / 8);
        else spend(strtoul(format, (char **)&format, 10) / 8);
        if (*format == '.' && *++format == '*') format++, precision = va_arg(list, int);
        else if (format[-1] == '.') precision = strtoul(format, (char **)&format, 10);
        bool is_long_double = *format == 'L';
        format += strspn(format, "hlLqjzt");
        if (!*format || !strchr("diouxXcspfFeEgGaA%m", *format)) break;
        if (*format != 's' && (i64)precision > 0) spend(precision / 8);
        if (*format == 's') {
            const char *text = va_arg(list, const char *);
            if (text) check_text(text, precision);
        } else if (strchr("fFeEgGaA", *format)) is_long_double ? va_arg(list, long double) : va_arg(list, double);
        else if (!strchr("%m", *format)) va_arg(list, long);
        format++;
    }
    va_end(list);
    if (format && *format == 'n') stop_run();
}

/* The text stays valid until the next call. */
static const char *formatted(int *length, const char *format, va_list list) {
    static char text[1 << 20];
    check_format(format, list);
    *length = vsnprintf(text, sizeof text, format, list);
    if (*length < 0 || *length >= (int)sizeof text) stop_run();
    spend(40 + *length / 8);
    return text;
}

WRAP(int, vsnprintf, char *to, size_t room, const char *format, va_list list) {
    int length;
    const char *text = formatted(&length, format, list);
    if (!room) return length;
    size_t kept = MIN((size_t)length, room - 1);
    check_write(to, kept + 1);
    memcpy(to, text, kept);
    to[kept] = 0;
    return length;
}

WRAP(int, vasprintf, char **to, const char *format, va_list list) {
    int length;
    const char *text = formatted(&length, format, list);
    Block *block = new_block(&heap, length + 1, 0); /* never made to fail: a replay could not do the same */
    if (!block) stop_run();
    walk_stack(block->site, 0, COUNT(block->site), (u64)__builtin_frame_address(0));
    *to = memcpy((void *)block->start, text, length);
    return length;
}

WRAP(int, vsprintf, char *to, const char *format, va_list list) { return __wrap_vsnprintf(to, SIZE_MAX, format, list); }
WRAP(int, snprintf, char *to, size_t room, const char *format, ...)
WITH_VARIADICS(format, int, __wrap_vsnprintf(to, room, format, list))
WRAP(int, sprintf, char *to, const char *format, ...) WITH_VARIADICS(format, int, __wrap_vsprintf(to, format, list))
WRAP(int, asprintf, char **to, const char *format, ...) WITH_VARIADICS(format, int, __wrap_vasprintf(to, format, list))
WRAP(int, sscanf, const char *text, const char *format, ...)
WITH_VARIADICS(format, int, (length_of(text), vsscanf(text, format, list)))
ALIAS(__isoc99_sscanf, sscanf)
ALIAS(__isoc23_sscanf, sscanf)

/* Ends. To give up when memory is short is a library's choice, and no fault. */

WRAP(void, exit, int status) { stop_run(); }
ALIAS(_exit, exit)
ALIAS(_Exit, exit)
WRAP(int, atexit, void *handler) { return 0; }

WRAP(void, abort, void) {
    if (run->is_starved) stop_run();
    end_run((Fault){ASSERTION, BY_ABORT, .claim = NONE});
}
ALIAS(__assert_fail, abort)
