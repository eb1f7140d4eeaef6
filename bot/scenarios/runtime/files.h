/* Files, output, the clock and random numbers. A run sees only the files of its scenario, which are real ones. */

enum { FILES = 2, MAX_OPEN = 64 };
enum { AS_IT_IS = 2 }; /* added to a file's number: with no data to write, it is left as earlier calls left it */

static const char *const file_names[FILES] = {"file0", "file1"};
static bool file_exists[FILES], has_written;
static struct {
    FILE *stream;
    int descriptor, step;
    bool is_callers;
    u64 site[3];
} opened[MAX_OPEN];
static int opened_count;
static u64 output_hash, ticks, random_state_of_library;

static ssize_t hash_output(void *is_kept, const char *text, size_t size) {
    for (size_t i = 0; is_kept && i < size; i++) output_hash = output_hash * 31 + (u8)text[i] + 1;
    return size;
}

static void capture_output(void) {
    stdout = fopencookie(&output_hash, "w", (cookie_io_functions_t){.write = hash_output});
    stderr = fopencookie(NULL, "w", (cookie_io_functions_t){.write = hash_output});
    setvbuf(stdout, NULL, _IONBF, 0);
}

static int opened_as(FILE *stream, int descriptor) {
    for (int i = 0; i < opened_count; i++)
        if (stream ? opened[i].stream == stream : opened[i].descriptor == descriptor) return i;
    return NONE;
}

static void track(FILE *stream, int descriptor) {
    if (descriptor < 0) return;
    run->work += 1500;
    opened[opened_count] = (__typeof__(*opened)){stream, descriptor, step - run->steps, !in_library};
    walk_stack(opened[opened_count++].site, 0, 3, (u64)__builtin_frame_address(0));
    if (opened_count == MAX_OPEN) stop_run();
}

static void flush_streams(void) {
    for (int i = 0; i < opened_count; i++)
        if (opened[i].stream) fflush(opened[i].stream);
}

static void reset_files(void) {
    while (opened_count--)
        opened[opened_count].stream ? fclose(opened[opened_count].stream) : close(opened[opened_count].descriptor);
    for (int i = 0; i < FILES; i++)
        if (file_exists[i]) file_exists[i] = false, unlink(file_names[i]);
    opened_count = output_hash = ticks = has_written = 0;
    random_state_of_library = 1;
    last_token = NULL;
}

static void write_file(int number, Bytes content) {
    int descriptor = open(file_names[number], O_WRONLY | O_CREAT | (file_exists[number] ? O_TRUNC : 0), 0600);
    if (descriptor < 0 || write(descriptor, content.at, content.size) < 0) die("a scenario's file");
    close(descriptor);
    file_exists[number] = true;
    run->work += 4000;
}

/* A run that would change any other file is given up, since its replay would really do so. */
static bool may_open(const char *name, bool changes) {
    length_of(name);
    for (int i = 0; i < FILES; i++)
        if (!strcmp(name, file_names[i])) return file_exists[i] |= changes, true;
    if (changes) __fb_refuse("a function that writes a file of its own choice");
    errno = ENOENT;
    return false;
}

static FILE *known(FILE *stream) {
    if (stream == stdin || stream == stdout || stream == stderr || (stream && opened_as(stream, 0) != NONE))
        return stream;
    end_run((Fault){!stream                       ? NULL_POINTER
                    : looks_unset((u64)stream, 8) ? UNINITIALISED
                                                  : USE_AFTER_FREE,
                    OF_DESCRIPTOR});
}

static FILE *written(FILE *stream) {
    has_written |= stream != stdout && stream != stderr;
    return known(stream);
}

static bool is_open(int descriptor) { return opened_as(NULL, descriptor) != NONE || (errno = EBADF, false); }

WRAP(FILE *, fopen, const char *name, const char *mode) {
    length_of(mode);
    FILE *stream = may_open(name, *mode != 'r' || strchr(mode, '+')) ? fopen(name, mode) : NULL;
    if (stream) track(stream, fileno(stream));
    return stream;
}

WRAP(int, open, const char *name, int flags, int mode) {
    int descriptor = may_open(name, flags & (O_ACCMODE | O_CREAT)) ? open(name, flags, 0600) : -1;
    return track(NULL, descriptor), descriptor;
}
ALIAS(fopen64, fopen)
ALIAS(open64, open)

WRAP(FILE *, fdopen, int descriptor, const char *mode) {
    return is_open(descriptor) ? opened[opened_as(NULL, descriptor)].stream = fdopen(descriptor, mode) : NULL;
}

WRAP(int, dup, int descriptor) {
    return is_open(descriptor) ? track(NULL, descriptor = dup(descriptor)), descriptor : -1;
}

WRAP(int, fclose, FILE *stream) {
    int place = opened_as(known(stream), 0);
    if (place == NONE) return 0;
    opened[place] = opened[--opened_count];
    return fclose(stream);
}

WRAP(int, close, int descriptor) {
    if (!is_open(descriptor)) return -1;
    int place = opened_as(NULL, descriptor);
    return opened[place].stream ? __wrap_fclose(opened[place].stream)
                                : (opened[place] = opened[--opened_count], close(descriptor));
}

static size_t checked_input(void *to, size_t size, ssize_t (*take)(void *, void *, size_t), void *from) {
    static u8 staged[1 << 20];
    ssize_t count = take(from, staged, MIN(size, sizeof staged));
    spend(100);
    if (count > 0) check_write(to, count), memcpy(to, staged, count);
    return count;
}

static ssize_t take_from_stream(void *stream, void *to, size_t size) { return fread(to, 1, size, stream); }
static ssize_t take_from_descriptor(void *descriptor, void *to, size_t size) {
    return read((intptr_t)descriptor, to, size);
}
static ssize_t take_line(void *stream, void *to, size_t size) { return fgets(to, size, stream) ? strlen(to) + 1 : 0; }

WRAP(size_t, fread, void *to, size_t size, size_t count, FILE *stream) {
    return size ? checked_input(to, size * count, take_from_stream, known(stream)) / size : 0;
}

WRAP(char *, fgets, char *to, int size, FILE *stream) {
    return size > 0 && checked_input(to, size, take_line, known(stream)) ? to : NULL;
}

WRAP(ssize_t, read, int descriptor, void *to, size_t size) {
    if (descriptor == STDIN_FILENO) return 0;
    return is_open(descriptor) ? checked_input(to, size, take_from_descriptor, (void *)(intptr_t)descriptor) : -1;
}

WRAP(ssize_t, getdelim, char **line, size_t *room, int end, FILE *stream) {
    static char *staged;
    static size_t staged_room;
    ssize_t length = getdelim(&staged, &staged_room, end, known(stream));
    size_t needed = MAX(length + 1, 120);
    if (!*line || (length >= 0 && *room <= (size_t)length)) {
        Block *block = new_block(&heap, needed, fill);
        if (!block) stop_run();
        walk_stack(block->site, 0, COUNT(block->site), (u64)__builtin_frame_address(0));
        release(*line);
        *line = (char *)block->start, *room = needed;
    }
    if (length >= 0) checked_copy(*line, staged, length + 1);
    return length;
}

WRAP(ssize_t, getline, char **line, size_t *room, FILE *stream) { return __wrap_getdelim(line, room, '\n', stream); }

WRAP(size_t, fwrite, const void *from, size_t size, size_t count, FILE *stream) {
    return check_range(from, size * count, false), fwrite(from, size, count, written(stream));
}

WRAP(ssize_t, write, int descriptor, const void *from, size_t size) {
    check_range(from, size, false);
    spend(300);
    if (descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO)
        return fwrite(from, 1, size, descriptor == STDOUT_FILENO ? stdout : stderr);
    return is_open(descriptor) ? has_written = true, write(descriptor, from, size) : -1;
}

WRAP(int, vfprintf, FILE *stream, const char *format, va_list list) {
    int length;
    const char *text = formatted(&length, format, list);
    return fwrite(text, 1, length, written(stream)) == (size_t)length ? length : -1;
}

WRAP(int, vprintf, const char *format, va_list list) { return __wrap_vfprintf(stdout, format, list); }
WRAP(int, fprintf, FILE *stream, const char *format, ...)
WITH_VARIADICS(format, int, __wrap_vfprintf(stream, format, list))
WRAP(int, printf, const char *format, ...) WITH_VARIADICS(format, int, __wrap_vprintf(format, list))
WRAP(int, fscanf, FILE *stream, const char *format, ...)
WITH_VARIADICS(format, int, vfscanf(known(stream), format, list))
WRAP(int, fputs, const char *text, FILE *stream) { return length_of(text), fputs(text, written(stream)); }
WRAP(int, fputc, int byte, FILE *stream) { return fputc(byte, written(stream)); }
WRAP(int, putchar, int byte) { return fputc(byte, stdout); }
WRAP(int, puts, const char *text) { return __wrap_fputs(text, stdout), fputc('\n', stdout); }
WRAP(void, perror, const char *text) {}
WRAP(int, fgetc, FILE *stream) { return fgetc(known(stream)); }
WRAP(int, ungetc, int byte, FILE *stream) { return ungetc(byte, known(stream)); }
WRAP(int, feof, FILE *stream) { return feof(known(stream)); }
WRAP(int, ferror, FILE *stream) { return ferror(known(stream)); }
WRAP(int, fileno, FILE *stream) { return stream == stdout ? 1 : stream == stderr ? 2 : fileno(known(stream)); }
WRAP(int, fflush, FILE *stream) { return stream ? fflush(known(stream)) : 0; }
WRAP(void, clearerr, FILE *stream) { clearerr(known(stream)); }
WRAP(void, rewind, FILE *stream) { rewind(known(stream)); }
WRAP(long, ftell, FILE *stream) { return ftell(known(stream)); }
WRAP(int, setvbuf, FILE *stream) { return known(stream), 0; }
WRAP(int, fseek, FILE *stream, long offset, int from) {
    return offset > LARGEST_BLOCK ? stop_run(), 0 : fseek(known(stream), offset, from);
}
WRAP(off_t, lseek, int descriptor, off_t offset, int from) {
    if (offset > LARGEST_BLOCK) stop_run();
    return is_open(descriptor) ? lseek(descriptor, offset, from) : -1;
}
WRAP(int, fstat, int descriptor, struct stat *about) { return is_open(descriptor) ? fstat(descriptor, about) : -1; }
WRAP(int, stat, const char *name, struct stat *about) { return may_open(name, false) ? stat(name, about) : -1; }
WRAP(int, access, const char *name, int mode) { return may_open(name, false) ? access(name, mode) : -1; }
WRAP(int, unlink, const char *name) { return may_open(name, true), unlink(name); }
WRAP(int, rename, const char *from, const char *to) {
    return may_open(from, true), may_open(to, true), rename(from, to);
}
WRAP(int, fsync, int descriptor) { return is_open(descriptor) ? 0 : -1; }
WRAP(int, fcntl, int descriptor, int what, int value) {
    bool is_about_flags = what == F_GETFL || what == F_SETFL || what == F_GETFD || what == F_SETFD;
    if (!is_about_flags) __fb_refuse("fcntl");
    return is_open(descriptor) ? fcntl(descriptor, what, value) : -1;
}
ALIAS(putc, fputc)
ALIAS(getc, fgetc)
ALIAS(getc_unlocked, fgetc)
ALIAS(fseeko, fseek)
ALIAS(fseeko64, fseek)
ALIAS(ftello, ftell)
ALIAS(ftello64, ftell)
ALIAS(lseek64, lseek)
ALIAS(fstat64, fstat)
ALIAS(stat64, stat)
ALIAS(lstat, stat)
ALIAS(remove, unlink)
ALIAS(fcntl64, fcntl)
ALIAS(__isoc99_fscanf, fscanf)
ALIAS(__isoc23_fscanf, fscanf)

/* What would differ from one run to the next */

WRAP(time_t, time, time_t *now) { return now ? *now = 1700000000 : 1700000000; }
WRAP(clock_t, clock, void) { return ticks += 1000; }
WRAP(int, gettimeofday, struct timeval *now) { return *now = (struct timeval){1700000000, ticks++ % 1000000}, 0; }
WRAP(int, clock_gettime, int which, struct timespec *now) { return *now = (struct timespec){1700000000, ticks++}, 0; }
WRAP(int, getpid, void) { return 4242; }
WRAP(char *, getenv, const char *name) { return NULL; }
WRAP(void, srand, unsigned seed) { random_state_of_library = seed; }
WRAP(long, random, void) { return (random_state_of_library = mix(random_state_of_library, 1)) >> 33; }
WRAP(double, drand48, void) { return __wrap_random() / 2147483648.0; }
WRAP(int, sleep, void) { return spend(1000), 0; }
WRAP(ssize_t, getrandom, void *to, size_t size) { return __wrap_memset(to, 0x5A, size), size; }
ALIAS(rand, random)
ALIAS(lrand48, random)
ALIAS(arc4random, random)
ALIAS(srandom, srand)
ALIAS(srand48, srand)
ALIAS(usleep, sleep)
ALIAS(nanosleep, sleep)
ALIAS(sched_yield, sleep)
ALIAS(secure_getenv, getenv)

/* A run has one thread and one locale. A lock that a fault left held must not stop the next run. */
WRAP(int, pthread_mutex_lock, void *lock) { return check_range(lock, 1, true), 0; }
ALIAS(pthread_mutex_unlock, pthread_mutex_lock)
ALIAS(pthread_mutex_trylock, pthread_mutex_lock)
ALIAS(pthread_mutex_init, pthread_mutex_lock)
ALIAS(pthread_mutex_destroy, pthread_mutex_lock)
ALIAS(pthread_rwlock_rdlock, pthread_mutex_lock)
ALIAS(pthread_rwlock_wrlock, pthread_mutex_lock)
ALIAS(pthread_rwlock_unlock, pthread_mutex_lock)
ALIAS(pthread_rwlock_init, pthread_mutex_lock)
ALIAS(pthread_rwlock_destroy, pthread_mutex_lock)
WRAP(int, pthread_once, int *is_done, void (*action)(void)) { return *is_done ? 0 : (*is_done = 1, action(), 0); }
WRAP(char *, setlocale, void) { return "C"; }
WRAP(locale_t, uselocale, void) { return LC_GLOBAL_LOCALE; }
WRAP(void, freelocale, void) {}
ALIAS(newlocale, uselocale)
ALIAS(duplocale, uselocale)
