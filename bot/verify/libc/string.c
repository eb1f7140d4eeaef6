/* string.h and strings.h. */
#include "characters.h"

#define BYTE(text, index) (((const unsigned char *)(text))[index])

/* Compilers themselves copy an object onto itself, so every library allows that. */
static void copy_apart(void *to, const void *from, size_t length) {
    __fb_copy(to, from, length);
    if (__fb_overlap(to, length, from, length) && to != from) check_apart(to, length, from, length);
}

void *memcpy(void *to, const void *from, size_t length) { return copy_apart(to, from, length), to; }
void *memmove(void *to, const void *from, size_t length) { return __fb_copy(to, from, length), to; }
void *mempcpy(void *to, const void *from, size_t length) { return copy_apart(to, from, length), (char *)to + length; }
void *memset(void *to, int byte, size_t length) { return __fb_fill(to, byte, length), to; }
void bcopy(const void *from, void *to, size_t length) { __fb_copy(to, from, length); }
void bzero(void *to, size_t length) { __fb_fill(to, 0, length); }
void explicit_bzero(void *to, size_t length) { __fb_fill(to, 0, length); }

void *memccpy(void *to, const void *from, int byte, size_t limit) {
    size_t at = __fb_find(from, byte, limit);
    copy_apart(to, from, at + (at < limit));
    return at < limit ? (char *)to + at + 1 : NULL;
}

size_t strlen(const char *text) { return LENGTH(text); }
size_t strnlen(const char *text, size_t limit) { return __fb_find(text, 0, limit); }

/* Copying. Each helper returns the end of what it wrote. */

static char *copy_whole(char *to, const char *from) {
    size_t length = LENGTH(from);
    __fb_copy(to, from, length + 1);
    check_apart(to, length + 1, from, length + 1);
    return to + length;
}

static char *copy_padded(char *to, const char *from, size_t size) {
    size_t length = __fb_find(from, 0, size);
    __fb_copy(to, from, length);
    __fb_fill(to + length, 0, size - length);
    check_apart(to, size, from, length + (length < size));
    return to + length;
}

static char *copy_terminated(char *to, const char *from, size_t length) {
    __fb_copy(to, from, length);
    to[length] = 0;
    check_apart(to, length + 1, from, length);
    return to + length;
}

char *strcpy(char *to, const char *from) { return copy_whole(to, from), to; }
char *stpcpy(char *to, const char *from) { return copy_whole(to, from); }
char *strncpy(char *to, const char *from, size_t size) { return copy_padded(to, from, size), to; }
char *stpncpy(char *to, const char *from, size_t size) { return copy_padded(to, from, size); }
char *strcat(char *to, const char *from) { return copy_whole(to + LENGTH(to), from), to; }

char *strncat(char *to, const char *from, size_t limit) {
    return copy_terminated(to + LENGTH(to), from, __fb_find(from, 0, limit)), to;
}

static char *duplicate(const char *text, size_t length) {
    __fb_may_set_errno();
    if (__fb_allocation_fails()) return NULL;
    char *copy = __fb_allocate(length + 1, 0);
    return copy_terminated(copy, text, length), copy;
}

char *strdup(const char *text) { return duplicate(text, LENGTH(text)); }
char *strndup(const char *text, size_t limit) { return duplicate(text, __fb_find(text, 0, limit)); }

/* Comparing. Only the sign is promised: glibc and gcc's built-ins give different sizes. */

static int compare(const void *a, const void *b, size_t limit, _Bool terminated, _Bool any_case) {
    int x = 0, y = 0;
    for (size_t i = 0; i < limit; i++) {
        x = BYTE(a, i), y = BYTE(b, i);
        if (any_case) x = lower_case(x), y = lower_case(y);
        if (x != y || (terminated && (!x || !y))) break;
    }
    return x == y ? 0 : x < y ? (int)__fb_any(-INT_MAX, -1) : (int)__fb_any(1, INT_MAX);
}

static int compare_memory(const void *a, const void *b, size_t length) {
    __fb_touch(a, length);
    __fb_touch(b, length);
    return compare(a, b, length, 0, 0);
}

int memcmp(const void *a, const void *b, size_t length) { return compare_memory(a, b, length); }
int bcmp(const void *a, const void *b, size_t length) {
    return compare_memory(a, b, length) ? (int)__fb_any(1, 0xffffffff) : 0;
}
int strcmp(const char *a, const char *b) { return compare(a, b, LARGEST_OBJECT, 1, 0); }
int strncmp(const char *a, const char *b, size_t limit) { return compare(a, b, limit, 1, 0); }
int strcasecmp(const char *a, const char *b) { return compare(a, b, LARGEST_OBJECT, 1, 1); }
int strncasecmp(const char *a, const char *b, size_t limit) { return compare(a, b, limit, 1, 1); }

int strcoll(const char *a, const char *b) {
    __fb_may_set_errno();
    return LOCALIZED ? (int)__fb_any(INT_MIN, INT_MAX) : compare(a, b, LARGEST_OBJECT, 1, 0);
}

size_t strxfrm(char *to, const char *from, size_t size) {
    size_t length = LENGTH(from);
    __fb_may_set_errno();
    if (LOCALIZED || length >= size) __fb_scramble(to, size);
    else copy_whole(to, from);
    return LOCALIZED ? (size_t)__fb_any(0, LARGEST_OBJECT) : length;
}

/* Searching */

static char *first_of(const void *bytes, int byte, size_t limit) {
    size_t at = __fb_find(bytes, byte, limit);
    return at < limit ? (char *)bytes + at : NULL;
}

static char *last_of(const void *bytes, int byte, size_t length) {
    size_t found = 0;
    for (size_t i = 0; i < length; i++)
        if (BYTE(bytes, i) == (unsigned char)byte) found = i + 1;
    return found ? (char *)bytes + (found - 1) : NULL;
}

void *memchr(const void *bytes, int byte, size_t length) { return first_of(bytes, byte, length); }
void *memrchr(const void *bytes, int byte, size_t length) { return last_of(bytes, byte, length); }
char *strchr(const char *text, int byte) { return first_of(text, byte, LENGTH(text) + 1); }
char *index(const char *text, int byte) { return first_of(text, byte, LENGTH(text) + 1); }
char *strrchr(const char *text, int byte) { return last_of(text, byte, LENGTH(text) + 1); }
char *rindex(const char *text, int byte) { return last_of(text, byte, LENGTH(text) + 1); }
char *strchrnul(const char *text, int byte) { return (char *)text + __fb_find(text, byte, LENGTH(text)); }

/* How many bytes at the start are all among the others, or all not. */
static size_t span(const char *text, const char *others, _Bool among) {
    size_t count = LENGTH(others), at = 0;
    if (!among && __fb_is_constant(count) && count == 1) return __fb_find(text, others[0], LENGTH(text));
    if (__fb_match(others, "") == 0) return __fb_span_of(text, others, among);
    while (text[at] && (__fb_find(others, text[at], count) < count) == among) at++;
    return at;
}

size_t strspn(const char *text, const char *accepted) { return span(text, accepted, 1); }
size_t strcspn(const char *text, const char *rejected) { return span(text, rejected, 0); }

char *strpbrk(const char *text, const char *wanted) {
    size_t at = span(text, wanted, 0);
    return text[at] ? (char *)text + at : NULL;
}

static char *search(const char *bytes, size_t length, const char *wanted, size_t count, _Bool any_case) {
    for (size_t at = 0; at + count <= length; at++)
        if (!compare(bytes + at, wanted, count, 0, any_case)) return (char *)bytes + at;
    return NULL;
}

char *strstr(const char *text, const char *wanted) { return search(text, LENGTH(text), wanted, LENGTH(wanted), 0); }
char *strcasestr(const char *text, const char *wanted) { return search(text, LENGTH(text), wanted, LENGTH(wanted), 1); }
void *memmem(const void *bytes, size_t length, const void *wanted, size_t count) {
    return search(bytes, length, wanted, count, 0);
}

/* Splitting */

static char *next_token(char *text, const char *separators, char **rest) {
    if (!text) text = *rest;
    text += span(text, separators, 1);
    if (!*text) return *rest = text, NULL;
    char *end = text + 1 + span(text + 1, separators, 0);
    *rest = end + (*end != 0);
    if (*end) *end = 0;
    return text;
}

char *strtok_r(char *text, const char *separators, char **rest) { return next_token(text, separators, rest); }

char *strtok(char *text, const char *separators) {
    static char *rest;
    return next_token(text, separators, &rest);
}

char *strsep(char **rest, const char *separators) {
    char *text = *rest;
    if (!text) return NULL;
    char *end = text + span(text, separators, 0);
    *rest = *end ? end + 1 : NULL;
    if (*end) *end = 0;
    return text;
}
