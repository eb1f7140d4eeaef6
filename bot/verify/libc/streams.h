/* A stream has no contents: each read chooses what it gets. Only the byte that ungetc pushed back is remembered. */
#ifndef FB_STREAMS_H
#define FB_STREAMS_H
#include "characters.h"

typedef struct _IO_FILE {
    char opaque;
} FILE;

extern const FILE __fb_stdin, __fb_stdout, __fb_stderr;
extern const FILE *__fb_pushed_stream;
extern FILE *stdin, *stdout;
#define STDIN ((FILE *)&__fb_stdin)
#define STDOUT ((FILE *)&__fb_stdout)

/* Forgetting the byte is safe, since the next read may then choose it. */
#define USE_STREAM(stream)                        \
    (__fb_touch(stream, 1), __fb_may_set_errno(), \
     __fb_program_uses("ungetc") ? (void)(__fb_pushed_stream = NULL) : (void)0)
#define READ_STREAM(stream) (USE_STREAM(stream), __fb_input_from((stream) == STDIN))

/* Whether an operation fails for a reason that no input can bring about. */
static inline _Bool fails(void) {
    _Bool failed = __fb_any(0, 1);
    __fb_faithful(!failed);
    return failed;
}

#endif
