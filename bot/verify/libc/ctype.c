#include "characters.h"

static int any_class(int c) {
    __fb_require_silently((c >= -128) & (c <= 255), "out-of-bounds"); /* of glibc's table */
    return __fb_any(0, 65535);
}

/* glibc answers with a bit of its table and gcc's built-ins with 1, so only zero or not zero is promised. */
#define CLASS(name, set) \
    int name(int c) { return UNCLASSIFIED(c) ? any_class(c) : __fb_truthy(__fb_in_set(c, set)); }

CLASS(isalnum, "0-9A-Za-z]")
CLASS(isalpha, "A-Za-z]")
CLASS(isblank, " \t]")
CLASS(isdigit, "0-9]")
CLASS(isgraph, "!-~]")
CLASS(islower, "a-z]")
CLASS(isprint, " -~]")
CLASS(isspace, SPACE)
CLASS(isupper, "A-Z]")
CLASS(isxdigit, "0-9A-Fa-f]")

int iscntrl(int c) {
    return UNCLASSIFIED(c) ? any_class(c) : __fb_truthy((c == 0) | __fb_in_set(c, "\x01-\x1f\x7f]"));
}

int ispunct(int c) {
    return UNCLASSIFIED(c) ? any_class(c) : __fb_truthy(__fb_in_set(c, "!-/:-@[-`{-~]"));
}

int isascii(int c) { return __fb_truthy((unsigned)c < 128); }
int toascii(int c) { return c & 127; }
int tolower(int c) { return lower_case(c); }

int toupper(int c) {
    if (UNCLASSIFIED(c) || (LOCALIZED && c == 'i')) return __fb_any(INT_MIN, INT_MAX);
    if (c < EOF) return __fb_any(0, 1) ? c : c + 256;
    return c >= 'a' && c <= 'z' ? c - ('a' - 'A') : c;
}
