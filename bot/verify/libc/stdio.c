/* Streams, apart from the formats in scanf.c and printf.c. */
#include "streams.h"

#define LONGEST_LINE (LARGEST_OBJECT / 4)

const FILE __fb_stdin = {0}, __fb_stdout = {0}, __fb_stderr = {0};
FILE *stdin = (FILE *)&__fb_stdin, *stdout = (FILE *)&__fb_stdout, *stderr = (FILE *)&__fb_stderr;
const FILE *__fb_pushed_stream = NULL;
static unsigned char pushed_byte;

/* Reading */

static int next_byte(FILE *stream) {
    _Bool pushed = __fb_program_uses("ungetc") && __fb_pushed_stream == stream;
    READ_STREAM(stream);
    if (pushed) return pushed_byte;
    int c = __fb_any(EOF, 255);
    __fb_input_end(c == EOF);
    __fb_input_from((stream == STDIN) & (c != EOF));
    __fb_input_byte(c);
    return c;
}

int getchar(void) { return next_byte(stdin); }
int getchar_unlocked(void) { return next_byte(stdin); }
int getc(FILE *stream) { return next_byte(stream); }
int getc_unlocked(FILE *stream) { return next_byte(stream); }
int fgetc(FILE *stream) { return next_byte(stream); }

int ungetc(int c, FILE *stream) {
    __fb_touch(stream, 1);
    if (c == EOF) return EOF;
    /* One byte is guaranteed. Whether there is one already may have been forgotten, but glibc takes more. */
    __fb_pushed_stream = stream;
    pushed_byte = c;
    return (unsigned char)c;
}

/* Chooses `length` bytes, of which only the last can be the delimiter, and says whether it is. */
static _Bool choose_line(char *line, size_t length, int delimiter) {
    _Bool complete = __fb_any(0, 1) & (length != 0);
    if (__fb_is_constant(delimiter) && delimiter == '\n') {
        __fb_scramble_within(line, length, "^\n]");
    } else {
        __fb_inexact("getdelim");
        __fb_scramble(line, length);
    }
    __fb_fill(line + (length - complete), delimiter, complete);
    __fb_input_text(line, length);
    return complete;
}

char *fgets(char *line, int size, FILE *stream) {
    READ_STREAM(stream);
    if (size <= 0) return NULL;
    size_t length = __fb_any(0, size - 1);
    _Bool complete = choose_line(line, length, '\n');
    __fb_input_end(!complete & (length < (size_t)size - 1));
    /* A read error leaves what came before it in the buffer, with no terminator. */
    if ((length == 0 && size > 1) || fails()) return NULL;
    line[length] = 0;
    return line;
}

char *gets(char *line) {
    READ_STREAM(stdin);
    size_t length = __fb_any(0, LONGEST_LINE);
    _Bool complete = choose_line(line, length, '\n');
    __fb_input_end(!complete);
    if (length == 0 || fails()) return NULL;
    line[length - complete] = 0;
    return line;
}

static long read_delimited(char **line, size_t *capacity, int delimiter, FILE *stream) {
    READ_STREAM(stream);
    if (!line || !capacity) return -1;
    size_t length = __fb_any(0, LONGEST_LINE);
    if (!*line || *capacity <= length) {
        size_t larger = __fb_any(length + 1, LARGEST_OBJECT);
        if (fails()) { /* out of memory, perhaps after reading what fits */
            if (*line && *capacity) __fb_scramble(*line, *capacity);
            else *line = NULL, *capacity = larger;
            return -1;
        }
        if (*capacity) __fb_release(*line);
        *line = __fb_allocate(larger, 0);
        *capacity = larger;
    }
    __fb_input_end(!choose_line(*line, length, delimiter));
    if (length == 0 || fails()) return -1;
    (*line)[length] = 0;
    return length;
}

long getline(char **line, size_t *capacity, FILE *stream) { return read_delimited(line, capacity, '\n', stream); }

long getdelim(char **line, size_t *capacity, int delimiter, FILE *stream) {
    return read_delimited(line, capacity, delimiter, stream);
}

size_t fread(void *to, size_t size, size_t count, FILE *stream) {
    READ_STREAM(stream);
    size_t wanted = size * count;
    if (wanted == 0) return 0;
    size_t length = __fb_any(0, wanted < LARGEST_OBJECT ? wanted : LARGEST_OBJECT);
    __fb_scramble(to, length);
    __fb_input_text(to, length);
    __fb_input_end(length < wanted);
    return length == wanted ? count : length / size;
}

/* Writing */

static int write_byte(int c, FILE *stream) {
    USE_STREAM(stream);
    return __fb_result_used() && fails() ? EOF : (unsigned char)c;
}

static int write_text(const char *text, FILE *stream) {
    USE_STREAM(stream);
    LENGTH(text);
    return __fb_result_used() && fails() ? EOF : (int)__fb_any(0, INT_MAX);
}

int putchar(int c) { return write_byte(c, stdout); }
int putchar_unlocked(int c) { return write_byte(c, stdout); }
int putc(int c, FILE *stream) { return write_byte(c, stream); }
int putc_unlocked(int c, FILE *stream) { return write_byte(c, stream); }
int fputc(int c, FILE *stream) { return write_byte(c, stream); }
int puts(const char *text) { return write_text(text, stdout); }
int fputs(const char *text, FILE *stream) { return write_text(text, stream); }

void perror(const char *text) {
    __fb_may_set_errno();
    if (text) LENGTH(text);
}

size_t fwrite(const void *from, size_t size, size_t count, FILE *stream) {
    USE_STREAM(stream);
    __fb_touch(from, size * count);
    if (size * count == 0) return 0;
    return __fb_result_used() && fails() ? (size_t)__fb_any(0, count - 1) : count;
}

/* Files */

static int status(void) {
    __fb_may_set_errno();
    return __fb_result_used() && fails() ? -1 : 0;
}

static FILE *open_stream(void) {
    __fb_may_set_errno();
    _Bool missing = __fb_any(0, 1);
    __fb_prefer(missing);
    if (missing) return NULL;
    __fb_inexact("fopen");
    return __fb_allocate(sizeof(FILE), 1);
}

FILE *fopen(const char *path, const char *mode) {
    USE_PATH(path);
    LENGTH(mode);
    return open_stream();
}

FILE *fdopen(int descriptor, const char *mode) { return LENGTH(mode), open_stream(); }
FILE *tmpfile(void) { return open_stream(); }

FILE *freopen(const char *path, const char *mode, FILE *stream) {
    USE_STREAM(stream);
    USE_PATH(path);
    LENGTH(mode);
    __fb_inexact("freopen");
    return __fb_any(0, 1) ? NULL : stream;
}

int fclose(FILE *stream) {
    USE_STREAM(stream);
    if (stream != &__fb_stdin && stream != &__fb_stdout && stream != &__fb_stderr) __fb_release(stream);
    return status();
}

int fflush(FILE *stream) {
    USE_STREAM(stream ? stream : STDOUT);
    return status();
}

static int indicator(FILE *stream, const char *function) {
    __fb_touch(stream, 1);
    __fb_inexact(function);
    return __fb_truthy(__fb_any(0, 1));
}

int feof(FILE *stream) { return indicator(stream, "feof"); }

int ferror(FILE *stream) {
    __fb_touch(stream, 1);
    return __fb_truthy(fails());
}

void clearerr(FILE *stream) { __fb_touch(stream, 1); }
void rewind(FILE *stream) { USE_STREAM(stream); }
int fseek(FILE *stream, long offset, int whence) { return USE_STREAM(stream), status(); }

long ftell(FILE *stream) {
    USE_STREAM(stream);
    __fb_inexact("ftell");
    return __fb_any(-1, LONG_MAX);
}

int fileno(FILE *stream) {
    USE_STREAM(stream);
    return __fb_any(-1, INT_MAX);
}

/* From here on the library would write to the buffer behind the program's back. */
int setvbuf(FILE *stream, char *buffer, int mode, size_t size) {
    USE_STREAM(stream);
    if (buffer) __fb_unsupported("a stream buffer of the program's own");
    return __fb_any(-1, 0);
}

void setbuf(FILE *stream, char *buffer) {
    USE_STREAM(stream);
    if (buffer) __fb_unsupported("a stream buffer of the program's own");
}

int remove(const char *path) { return USE_PATH(path), __fb_may_set_errno(), __fb_any(-1, 0); }
int rename(const char *from, const char *to) {
    return USE_PATH(from), USE_PATH(to), __fb_may_set_errno(), __fb_any(-1, 0);
}
