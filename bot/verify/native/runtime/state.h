/* What the parts of the runtime share. */

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int64_t i64;

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define MIN(a, b)                          \
    ({                                     \
        __auto_type min_a_ = (a);          \
        __auto_type min_b_ = (b);          \
        min_a_ < min_b_ ? min_a_ : min_b_; \
    })
#define MAX(a, b)                          \
    ({                                     \
        __auto_type max_a_ = (a);          \
        __auto_type max_b_ = (b);          \
        max_a_ > max_b_ ? max_a_ : max_b_; \
    })
#define CALLER ((uintptr_t)__builtin_return_address(0))

/* protocol.py lists these two in the same order. */
enum fault {
    NO_FAULT,
    OUT_OF_BOUNDS,
    NULL_POINTER,
    USE_AFTER_FREE,
    DOUBLE_FREE,
    INVALID_FREE,
    SIGNED_OVERFLOW,
    DIVISION_BY_ZERO,
    BAD_SHIFT,
    OVERLAP
};
enum stop { NOT_STOPPED, TIME, OUTPUT, MEMORY, SIGNALLED, STACK, MISSING, FILE_ACCESS, OTHER_UNDEFINED, STOPS };

enum { MAX_FRAMES = 4, MAX_ARGUMENTS = 64, OBSERVED_BYTES = 256 << 10 };
/* Symbols that are defined nowhere get addresses in this unmapped range. */
enum { MISSING_START = 0x10000, MISSING_END = 0x1f0000 };

struct blob {
    u64 size;
    char *bytes;
};
struct input {
    struct blob text, arguments /* each ends in a zero byte */;
    u64 failed_allocation;
    struct blob files; /* as files.h lists them */
    u64 filling, fill_byte;
};

static struct {
    u64 claims, loops, takes_arguments;
    u64 needs_fresh_process; /* it keeps state that cannot be reset between runs */
    u64 reads_clock;         /* so it would notice a sleep that was skipped */
    u64 finds_leaks;         /* all the variables that could hold a pointer can be found */
    struct blob inserted;    /* one byte for each claim */
    struct blob scratch;     /* the folder for generated files */
} program;

/* The run in progress, in memory that outlives a crash. */
static struct run {
    u64 fault, stop, detail, frames[MAX_FRAMES], failures, observed;
    u64 steps, allocations, assertion_failures;
    u64 leak, hang, suspect, divergence; /* places in the program's code, or 0 */
    u64 leaked_bytes, open_files;
    u64 starved; /* an allocation failed that was not meant to */
    char message[160];
} *run;
static u32 *reached;   /* by claim: 1 + the failures before it was first reached */
static u32 *failed;    /* claims, in order */
static u8 *has_failed; /* by claim */
static u64 *trips;     /* by loop */
static char *observations;
static u8 *executed; /* by byte of the program's code, if asked for: a block starts here and was run */

static bool searching, in_program;
static const u8 *retired;  /* by claim: the search has what it needs of this inserted claim */
static int predicate = -1; /* the inserted claim being evaluated */
static u64 steps;          /* basic blocks run: a clock that does not depend on the machine */

static u64 slept_microseconds;

static struct main_frame {
    void **base, **end;
    bool varies;
    int others_move; /* whether AddressSanitizer gives the other functions frames of its own */
} main_frame;

/* Set up by building.py, which gathers the program's code and variables in sections of their own. */
extern char __start_fb_text[], __stop_fb_text[];
extern char __start_fb_data[] __attribute__((weak)), __stop_fb_data[] __attribute__((weak));
extern char __start_fb_bss[] __attribute__((weak)), __stop_fb_bss[] __attribute__((weak));
static char *pristine_data; /* as it is before `main` */
int __fb_main(int argc, char **argv, char **environment);

/* libc's own, which AddressSanitizer neither checks nor slows. */
static void *(*copy)(void *, const void *, size_t), *(*fill)(void *, int, size_t);
static void (*jump)(jmp_buf, int);

static void *shared_memory(size_t size) {
    void *memory = mmap(NULL, size + 1, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) _exit(1);
    return memory;
}

static i64 now_ms(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

static void clear_run(void) {
    fill(run, 0, sizeof *run);
    fill(reached, 0, program.claims * sizeof *reached);
    fill(has_failed, 0, program.claims);
    fill(trips, 0, program.loops * sizeof *trips);
}
