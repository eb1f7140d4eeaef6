/* errno, time, the environment, file descriptors, and what changes the flow of control behind our back. */
#include "streams.h"

#define LONGEST_TEXT (1 << 17)

int __fb_errno = 0;
int *__errno_location(void) { return &__fb_errno; }

/* Text that the library owns. Two results may or may not be the same pointer. */
static char *any_text(const char *function) {
    static char texts[LONGEST_TEXT + 1];
    __fb_inexact(function);
    __fb_scramble(texts, LONGEST_TEXT);
    texts[LONGEST_TEXT] = 0;
    return texts + __fb_any(0, LONGEST_TEXT);
}

/* Then a value may lie in the program's own memory, and change with it. */
#define OWN_ENVIRONMENT (__fb_program_uses("putenv") || __fb_program_uses("environ") || __fb_program_uses("__environ"))

char *getenv(const char *name) {
    LENGTH(name);
    _Bool unset = __fb_any(0, 1);
    __fb_prefer(unset);
    if (unset) return NULL;
    if (!OWN_ENVIRONMENT) return any_text("getenv");
    __fb_inexact("getenv");
    return (char *)(size_t)__fb_any(4096, LONG_MAX);
}

char *strerror(int number) { return __fb_may_set_errno(), any_text("strerror"); }

/* What depends on the locale allows for any, as soon as a program names this function. */
char *setlocale(int category, const char *name) {
    if (name) LENGTH(name);
    __fb_may_set_errno();
    return __fb_result_used() && __fb_any(0, 1) ? any_text("setlocale") : NULL;
}

char *optarg = NULL;
int optind = 1, opterr = 1, optopt = '?';

/* Any option that is listed, or an error, or the end. glibc reorders the arguments as it goes. */
int getopt(int count, char *const arguments[], const char *options) {
    size_t length = LENGTH(options);
    __fb_inexact("getopt");
    __fb_may_set_errno();
    if (count < 1) return -1;
    _Bool in_range = (optind >= 0) & (optind <= count);
    __fb_unchecked("a call to getopt()");
    __fb_scramble((char **)arguments + 1, (count - 1) * sizeof *arguments);
    optind = in_range ? __fb_any(1, count) : __fb_any(INT_MIN, INT_MAX);
    optopt = __fb_any(-128, 255);
    size_t at = __fb_any(0, length + 1);
    _Bool has_argument = at < length && options[at] != ':' && options[at + 1] == ':' && options[at + 2] != ':';
    optarg = has_argument || __fb_any(0, 1) ? (char *)(size_t)__fb_any(4096, LONG_MAX) : NULL;
    if (at >= length) return at == length ? '?' : -1;
    if (options[at] == '-' && at == 0) return 1;
    return options[at];
}

long time(long *result) {
    long now = __fb_any(-1, LONG_MAX);
    __fb_inexact("time");
    if (result) *result = now;
    return now;
}

long clock(void) { return __fb_inexact("clock"), __fb_any(LONG_MIN, LONG_MAX); }
unsigned sleep(unsigned seconds) { return __fb_may_set_errno(), fails() ? __fb_any(0, seconds) : 0; }
int usleep(unsigned microseconds) { return __fb_may_set_errno(), -fails(); }
int getpid(void) { return __fb_inexact("getpid"), __fb_any(1, INT_MAX); }
int getppid(void) { return __fb_inexact("getppid"), __fb_any(0, INT_MAX); }
int isatty(int descriptor) { return __fb_may_set_errno(), fails(); }
void _exit(int status) { __fb_halt(); }

int open(const char *path, int flags, ...) {
    USE_PATH(path);
    __fb_may_set_errno();
    __fb_inexact("open");
    return __fb_any(-1, INT_MAX);
}

int close(int descriptor) { return __fb_may_set_errno(), __fb_any(-1, 0); }
int unlink(const char *path) { return USE_PATH(path), __fb_may_set_errno(), __fb_any(-1, 0); }

long read(int descriptor, void *to, size_t size) {
    __fb_may_set_errno();
    __fb_input_from(descriptor == 0);
    if (fails()) return -1;
    size_t length = __fb_any(0, size < LARGEST_OBJECT ? size : LARGEST_OBJECT);
    __fb_scramble(to, length);
    __fb_input_text(to, length);
    __fb_input_end(length < size);
    return length;
}

long write(int descriptor, const void *from, size_t size) {
    __fb_may_set_errno();
    __fb_touch(from, size);
    long written = __fb_any(-1, size < LARGEST_OBJECT ? size : LARGEST_OBJECT);
    __fb_faithful((size_t)written == size);
    return written;
}

#define UNSUPPORTED(result, name, what) \
    result name() { __fb_unsupported(what); }

UNSUPPORTED(int, setjmp, "setjmp()")
UNSUPPORTED(int, _setjmp, "setjmp()")
UNSUPPORTED(int, sigsetjmp, "sigsetjmp()")
UNSUPPORTED(int, __sigsetjmp, "sigsetjmp()")
UNSUPPORTED(void, longjmp, "longjmp()")
UNSUPPORTED(void, _longjmp, "longjmp()")
UNSUPPORTED(void, siglongjmp, "siglongjmp()")
UNSUPPORTED(int, getcontext, "getcontext()")
UNSUPPORTED(int, setcontext, "setcontext()")
UNSUPPORTED(int, swapcontext, "swapcontext()")
UNSUPPORTED(void *, signal, "a signal handler")
UNSUPPORTED(void *, sigset, "a signal handler")
UNSUPPORTED(int, sigaction, "a signal handler")
UNSUPPORTED(int, timer_create, "a timer")
UNSUPPORTED(int, pthread_create, "a thread")
UNSUPPORTED(int, thrd_create, "a thread")
UNSUPPORTED(int, clone, "a thread")
UNSUPPORTED(int, fork, "fork()")
UNSUPPORTED(int, vfork, "vfork()")
UNSUPPORTED(int, fesetround, "a change of rounding mode")
UNSUPPORTED(int, fesetenv, "a change of rounding mode")
UNSUPPORTED(int, feupdateenv, "a change of rounding mode")
/* The library keeps these pointers, and later writes or calls through them where our models would not. */
UNSUPPORTED(void *, initstate, "a random state of the program's own")
UNSUPPORTED(void *, setstate, "a random state of the program's own")
UNSUPPORTED(int, aio_read, "asynchronous input")
UNSUPPORTED(int, lio_listio, "asynchronous input")
UNSUPPORTED(int, register_printf_function, "a printf conversion of the program's own")
UNSUPPORTED(int, register_printf_specifier, "a printf conversion of the program's own")
/* Later writes to these streams change the program's memory. */
UNSUPPORTED(void *, fmemopen, "a stream in memory")
UNSUPPORTED(void *, open_memstream, "a stream in memory")
UNSUPPORTED(void *, fopencookie, "a stream with the program's own functions")
UNSUPPORTED(void *, open_wmemstream, "a stream in memory")
UNSUPPORTED(void, setbuffer, "a stream buffer of the program's own")
