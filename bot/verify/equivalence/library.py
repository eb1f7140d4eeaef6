"""The little that a comparison knows of the C library. Any other call must be made alike by both versions."""

import re

# They read memory and change nothing, so a version may call them less often.
READERS = frozenset(
    {
        *("strlen", "strnlen", "strcmp", "strncmp", "strcasecmp", "strncasecmp", "strchr", "strrchr", "strstr"),
        *("strspn", "strcspn", "strpbrk", "memcmp", "memchr", "tolower", "toupper", "abs", "labs", "llabs"),
        *("isalnum", "isalpha", "isblank", "iscntrl", "isdigit", "isgraph", "islower", "isprint", "ispunct"),
        *("isspace", "isupper", "isxdigit", "htons", "htonl", "ntohs", "ntohl", "bswap16", "bswap32", "bswap64"),
        *(name + suffix for name in ("clz", "ctz", "ffs", "popcount", "parity") for suffix in ("", "l", "ll")),
    }
)
# They give the address of an object, the same each time.
ACCESSORS = frozenset({"__errno_location", "__ctype_b_loc", "__ctype_tolower_loc", "__ctype_toupper_loc"})
# Their effect depends on the frame that calls them, or they stand for what the IR does not spell out.
UNFOLLOWED = re.compile(r"alloca.*|_*(sig)?setjmp|v?fork|[gs]etcontext|swapcontext|unreachable|__fb_(?!variadic$).*")


def plain_name(name: str) -> str:
    return name.removeprefix("__builtin_")
