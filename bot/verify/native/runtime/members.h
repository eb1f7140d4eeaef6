/* A copy that runs out of a member array but stays inside its struct, which AddressSanitizer cannot see.
   members.py passes the member's name, start and size ahead of the call's own arguments. A size of 0 is no array. */

#define MEMBER const char *name, const char *member, size_t room

static void check_member(const char *function, MEMBER, const char *to, size_t size) {
    size_t offset = to - member;
    if (room > 1 && offset <= room && size > room - offset)
        fault(OUT_OF_BOUNDS, "%s writes past the end of the member %s, which has %zu bytes", function, name, room);
}

#define CHECKED(function, size, arguments, ...)                   \
    void *__fb_member_##function(MEMBER, char *to, __VA_ARGS__) { \
        check_member(#function, name, member, room, to, size);    \
        return function arguments;                                \
    }
CHECKED(memcpy, size, (to, from, size), const void *from, size_t size)
CHECKED(memmove, size, (to, from, size), const void *from, size_t size)
CHECKED(memset, size, (to, byte, size), int byte, size_t size)
CHECKED(strncpy, size, (to, from, size), const char *from, size_t size)
CHECKED(strcpy, strlen(from) + 1, (to, from), const char *from)
CHECKED(strcat, strlen(to) + strlen(from) + 1, (to, from), const char *from)
