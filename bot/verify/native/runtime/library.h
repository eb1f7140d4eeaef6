/* The program's calls to these library functions come here first: building.py renames `f` to `__fb_libc_f` for each
   that this file defines. */

enum { LARGEST_ALLOCATION_IN_SEARCH = 64 << 20, ALLOCATED_BY_ONE_WORKER = 192 << 20 };
enum { FIRST_SECOND = 1700000000, CALLS_PER_SECOND = 1000 }; /* reproducing.py sets the same clock */

static u64 failed_allocation, allocated, clock_calls;

/* Reading */

/* Where the program called from, and where that function was called from: a `read_int` serves many purposes. */
#define PLACE (CALLER * 4099 + (*(uintptr_t **)__builtin_frame_address(0))[1] * 131)

static void ask(FILE *file, u64 place, enum kind kind, const char *format, char delimiter) {
    if (!searching) return;
    if (file != stdin && format)
        learn_text(search->formats, &search->format_count, COUNT(search->formats), format, strlen(format));
    if (file != stdin) return;
    if (at_end && watch_until(++reads_past_the_end, READS_PAST_THE_END)) stop(TIME, 0);
    request.format = request.cursor = format, request.kind = kind, request.delimiter = delimiter,
    request.caller = place;
}

#define SCAN(name, real, file, ...)                \
    int name(__VA_ARGS__, ...) {                   \
        va_list arguments;                         \
        va_start(arguments, format);               \
        ask(file, PLACE, TEXT, format, 0);         \
        int count = real(file, format, arguments); \
        va_end(arguments);                         \
        return count;                              \
    }
int gnu_vfscanf(FILE *, const char *, va_list) __asm__("vfscanf");
int iso_vfscanf(FILE *, const char *, va_list) __asm__("__isoc99_vfscanf");
int iso_vsscanf(const char *, const char *, va_list) __asm__("__isoc99_vsscanf");
SCAN(__fb_libc_scanf, gnu_vfscanf, stdin, const char *format)
SCAN(__fb_libc_fscanf, gnu_vfscanf, file, FILE *file, const char *format)
SCAN(__fb_libc___isoc99_scanf, iso_vfscanf, stdin, const char *format)
SCAN(__fb_libc___isoc99_fscanf, iso_vfscanf, file, FILE *file, const char *format)
#if __GLIBC_PREREQ(2, 38)
SCAN(__fb_libc___isoc23_scanf, vfscanf, stdin, const char *format)
SCAN(__fb_libc___isoc23_fscanf, vfscanf, file, FILE *file, const char *format)
#endif

#define SCAN_TEXT(name, real)                                                                                   \
    int name(const char *text, const char *format, ...) {                                                       \
        va_list arguments;                                                                                      \
        va_start(arguments, format);                                                                            \
        if (searching)                                                                                          \
            learn_text(search->formats, &search->format_count, COUNT(search->formats), format, strlen(format)); \
        int count = real(text, format, arguments);                                                              \
        va_end(arguments);                                                                                      \
        return count;                                                                                           \
    }
SCAN_TEXT(__fb_libc___isoc99_sscanf, iso_vsscanf)
#if __GLIBC_PREREQ(2, 38)
SCAN_TEXT(__fb_libc___isoc23_sscanf, vsscanf)
#endif

int __fb_libc_getchar(void) { return ask(stdin, PLACE, CHARACTER, NULL, 0), getc(stdin); }
int __fb_libc_getchar_unlocked(void) { return ask(stdin, PLACE, CHARACTER, NULL, 0), getc(stdin); }
int __fb_libc_getc(FILE *file) { return ask(file, PLACE, CHARACTER, NULL, 0), getc(file); }
int __fb_libc_fgetc(FILE *file) { return ask(file, PLACE, CHARACTER, NULL, 0), getc(file); }

char *__fb_libc_fgets(char *line, int size, FILE *file) {
    if (searching) learn_number(size);
    return ask(file, PLACE, LINE, NULL, '\n'), fgets(line, size, file);
}

ssize_t __fb_libc_getline(char **line, size_t *size, FILE *file) {
    ssize_t length = (ask(file, PLACE, LINE, NULL, '\n'), getline(line, size, file));
    return OWN(*line, BYTES_ON_HEAP), length;
}

ssize_t __fb_libc_getdelim(char **line, size_t *size, int delimiter, FILE *file) {
    ssize_t length = (ask(file, PLACE, LINE, NULL, delimiter), getdelim(line, size, delimiter, file));
    return OWN(*line, BYTES_ON_HEAP), length;
}

size_t __fb_libc_fread(void *to, size_t size, size_t count, FILE *file) {
    return ask(file, PLACE, CHARACTER, NULL, 0), fread(to, size, count, file);
}

ssize_t __fb_libc_read(int fd, void *to, size_t size) {
    if (!searching || fd != STDIN_FILENO) return read(fd, to, size);
    return ask(stdin, PLACE, CHARACTER, NULL, 0), fread(to, 1, size, stdin);
}

int __fb_libc_fileno(FILE *file) {
    return !searching && !filling ? fileno(file) : file == stdin ? 0
           : file == stdout       ? 1
           : file == stderr       ? 2
                                  : fileno(file);
}
int __fb_libc_fclose(FILE *file) {
    return searching && (file == stdin || file == stdout || file == stderr) ? 0 : fclose(file);
}

int __fb_libc_setvbuf(FILE *file, char *buffer, int mode, size_t size) {
    own(buffer, 0, BYTES_ON_HEAP, false); /* libc holds it from now on */
    return searching || filling ? 0 : setvbuf(file, buffer, mode, size);
}
void __fb_libc_setbuf(FILE *file, char *buffer) {
    own(buffer, 0, BYTES_ON_HEAP, false);
    if (!searching && !filling) setbuf(file, buffer);
}

/* Files. What follows a refusal by the sandbox says nothing about the program. */

static void check_opened(bool opened) {
    worker_is_spent |= opened && !tracking;
    if (!opened && (errno == EACCES || errno == EPERM)) stop(FILE_ACCESS, 0);
}

FILE *__fb_libc_fopen(const char *path, const char *mode) {
    FILE *file = fopen(path, mode);
    int fd = !file && *mode == 'r' && !strchr(mode, '+') ? open_generated(path) : -1;
    if (fd >= 0) file = fdopen(fd, "r");
    return check_opened(file), OWN(file, STREAM);
}

FILE *__fb_libc_fdopen(int fd, const char *mode) {
    FILE *file = fdopen(fd, mode);
    if (!file || fd <= STDERR_FILENO) return file;
    return own_descriptor(fd, 0), OWN(file, STREAM);
}

FILE *__fb_libc_freopen(const char *path, const char *mode, FILE *file) {
    if (searching) stop(FILE_ACCESS, 0);
    file = freopen(path, mode, file);
    return check_opened(file), file;
}

DIR *__fb_libc_opendir(const char *path) {
    DIR *folder = opendir(path);
    return check_opened(folder), OWN(folder, FOLDER);
}

int __fb_libc_open(const char *path, int flags, int mode) {
    int fd = open(path, flags, mode);
    if (fd < 0 && (flags & (O_ACCMODE | O_DIRECTORY)) == O_RDONLY) fd = open_generated(path);
    if (tracking) own_descriptor(fd, CALLER - 1);
    return check_opened(fd >= 0), fd;
}

int __fb_libc_close(int fd) {
    if (tracking) own_descriptor(fd, 0);
    return close(fd);
}

FILE *__fb_libc_fopen64(const char *, const char *) __attribute__((alias("__fb_libc_fopen")));
int __fb_libc_open64(const char *, int, int) __attribute__((alias("__fb_libc_open")));

/* Allocation */

static bool allocation_fails(size_t count, size_t size) {
    if (predicate < 0 && ++run->allocations == failed_allocation) return errno = ENOMEM, true;
    if (!searching) return false;
    if (__builtin_mul_overflow(count, size, &size) || size > (size_t)1 << 40) return errno = ENOMEM, true;
    if (size > LARGEST_ALLOCATION_IN_SEARCH || (allocated += size + 64) > 2u * ALLOCATED_BY_ONE_WORKER) stop(MEMORY, 0);
    worker_is_spent |= allocated > ALLOCATED_BY_ONE_WORKER;
    steps += 50 + size / 32;
    return false;
}

static void *granted(void *block, size_t size) {
    run->starved |= !block && size;
    return block;
}

#define ALLOCATE(count, size, call) (allocation_fails(count, size) ? NULL : OWN(granted(call, size), BYTES_ON_HEAP))

void *__fb_libc_malloc(size_t size) { return ALLOCATE(1, size, painted(malloc(size), 0, size)); }
void *__fb_libc_calloc(size_t count, size_t size) { return ALLOCATE(count, size, calloc(count, size)); }
void *__fb_libc_aligned_alloc(size_t alignment, size_t size) {
    return ALLOCATE(1, size, painted(aligned_alloc(alignment, size), 0, size));
}
char *__fb_libc_strdup(const char *text) { return ALLOCATE(1, 1, strdup(text)); }
char *__fb_libc_strndup(const char *text, size_t size) { return ALLOCATE(1, 1, strndup(text, size)); }
void __fb_libc_free(void *pointer) { check_release(pointer), free(pointer); }

size_t __sanitizer_get_allocated_size(const volatile void *pointer);

void *__fb_libc_realloc(void *pointer, size_t size) {
    check_release(pointer);
    size_t kept = pointer && filling ? __sanitizer_get_allocated_size(pointer) : 0;
    return ALLOCATE(1, size, painted(realloc(pointer, size), kept, size));
}

/* Comparing text: both sides are words worth trying. */

static int note_texts(uintptr_t pc, const char *left, const char *right, size_t limit, int result) {
    if (!searching) return result;
    size_t same = 0;
    while (same < limit && left[same] && left[same] == right[same]) same++;
    if (result && same < limit) compare(pc + (MIN(same, 15) << 24), left[same], right[same], false, false);
    for (int side = 0; side < 2 && logging; side++, left = right) {
        extern char __executable_start[], edata[];
        bool in_the_program = left >= __executable_start && left < edata;
        if (in_the_program) learn_word(left, strnlen(left, MIN(limit, WORD)));
    }
    return result;
}

int __fb_libc_strcmp(const char *a, const char *b) { return note_texts(CALLER, a, b, SIZE_MAX, strcmp(a, b)); }
int __fb_libc_strcasecmp(const char *a, const char *b) { return note_texts(CALLER, a, b, SIZE_MAX, strcasecmp(a, b)); }
int __fb_libc_strncmp(const char *a, const char *b, size_t size) {
    return note_texts(CALLER, a, b, size, strncmp(a, b, size));
}
int __fb_libc_memcmp(const char *a, const char *b, size_t size) {
    return note_texts(CALLER, a, b, size, memcmp(a, b, size));
}

/* Options: each is a word worth trying. */

static bool options_started;

static void start_options(const char *letters, const struct option *names) {
    if (!searching || options_started) return;
    options_started = true;
    if (optind == 1) optind = 0; /* makes libc forget the last run's place */
    char word[WORD];
    for (; logging && *letters; letters++) {
        if (isalnum((u8)*letters)) learn_word(word, snprintf(word, sizeof word, "-%c", *letters));
    }
    for (; logging && names && names->name; names++) learn_word(word, snprintf(word, sizeof word, "--%s", names->name));
}

int __posix_getopt(int count, char *const *arguments, const char *letters);

int __fb_libc_getopt(int count, char *const *arguments, const char *letters) {
    return start_options(letters, NULL), getopt(count, arguments, letters);
}

int __fb_libc___posix_getopt(int count, char *const *arguments, const char *letters) {
    return start_options(letters, NULL), __posix_getopt(count, arguments, letters);
}

int __fb_libc_getopt_long(int count, char *const *arguments, const char *letters, const struct option *names, int *at) {
    return start_options(letters, names), getopt_long(count, arguments, letters, names, at);
}

/* Time: a fixed clock, on which sleeping costs nothing. */

time_t __fb_libc_time(time_t *result) {
    time_t now = program.reads_clock
                     ? time(NULL)
                     : (time_t)(FIRST_SECOND + slept_microseconds / 1000000 + clock_calls++ / CALLS_PER_SECOND);
    return result ? *result = now : now;
}

static bool skip_sleep(u64 microseconds) {
    slept_microseconds += microseconds;
    return searching || !program.reads_clock;
}

unsigned __fb_libc_sleep(unsigned seconds) { return skip_sleep(seconds * 1000000ull) ? 0 : sleep(seconds); }
int __fb_libc_usleep(useconds_t microseconds) { return skip_sleep(microseconds) ? 0 : usleep(microseconds); }

int __fb_libc_nanosleep(const struct timespec *time, struct timespec *left) {
    return skip_sleep(time->tv_sec * 1000000ull + time->tv_nsec / 1000) ? 0 : nanosleep(time, left);
}

static bool random_was_used;
int __fb_libc_rand(void) { return random_was_used = true, rand(); }
long __fb_libc_random(void) { return random_was_used = true, random(); }
void __fb_libc_srand(unsigned start) { random_was_used = true, srand(start); }
void __fb_libc_srandom(unsigned start) { random_was_used = true, srandom(start); }

/* Ending */

static void leave(void (*real)(int), int status) {
    if (predicate >= 0) leave_predicate(true, lowest_frame());
    __builtin_unwind_init(); /* puts on the stack what only a register holds */
    find_leaks((char *)((uintptr_t)__builtin_alloca(8) & ~(uintptr_t)7));
    note_exit_status(status);
    if (searching && !program.needs_fresh_process) end_run();
    run->steps = steps;
    real(status);
}

void __fb_libc_exit(int status) { leave(exit, status); }
void __fb_libc__exit(int status) { leave(_exit, status); }
void __fb_libc__Exit(int status) { leave(_exit, status); }
void __fb_libc_abort(void) { stop(SIGNALLED, SIGABRT); }

static void reset_library(void) {
    close_files();
    if (random_was_used) srand(1);
    random_was_used = options_started = false;
    clock_calls = slept_microseconds = 0;
    optind = 1;
    clearerr(stdin);
    __fpurge(stdin);
    errno = 0;
}
