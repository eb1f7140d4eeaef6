/* What a run reports: claims, loops, defects and crashes. */

enum { PREDICATE_STEPS = 200000000, PREDICATE_STEPS_IN_SEARCH = 5000000, STEPS_BETWEEN_CHECKS = 1 << 15 };
enum { LATE_TRIES = 500 };

jmp_buf __fb_landing;      /* building.py sets it at each __fb_enter */
static jmp_buf end_of_run; /* in a search, which runs the program many times in one process */
static char *predicate_frame;
static u64 predicate_started, late_tries;
static bool predicate_doomed, predicates_given_up;
static uintptr_t last_block;
static char *stack_top;

static void __attribute__((noreturn)) end_run(void) {
    run->steps = steps;
    predicate = -1;
    if (searching && !program.needs_fresh_process) {
        __asan_handle_no_return();
        jump(end_of_run, 1);
    }
    _exit(0);
}

static void record_claim(int claim, bool holds) {
    if (!reached[claim]) reached[claim] = 1 + run->failures;
    if (holds || has_failed[claim]) return;
    has_failed[claim] = true;
    failed[run->failures++] = claim;
    run->assertion_failures += !program.inserted.bytes[claim];
}

int __fb_enter(int claim) {
    if (predicate >= 0 || (unsigned)claim >= program.claims || has_failed[claim]) return 0;
    if (retired && retired[claim]) return 0;
    /* One slow predicate must not make the claims after it look unreached, so each still gets a short try. */
    if (predicates_given_up && (reached[claim] || ++late_tries > LATE_TRIES)) return 0;
    predicate = claim;
    predicate_frame = __builtin_frame_address(0);
    predicate_started = steps;
    predicate_doomed = false;
    return 1;
}

void __fb_claim(int claim, int holds) {
    if ((unsigned)claim >= program.claims) return;
    if (predicate >= 0) {
        if (claim != predicate) return; /* an assertion of a function that the predicate calls */
        holds = holds && !predicate_doomed;
        predicate = -1;
    }
    record_claim(claim, holds);
}

void __fb_trip(int loop, unsigned long count) {
    if (predicate >= 0) return;
    if ((unsigned)loop < program.loops && count > trips[loop]) trips[loop] = count;
    if (watch.window) watch_trip(loop, count, CALLER);
}

void __fb_observe(int probe, const void *at, unsigned long size) {
    if (searching || !observations || (uintptr_t)at < MISSING_END || size > OBSERVED_BYTES) return;
    const char *poisoned = __asan_region_is_poisoned((void *)at, size);
    u32 head[2] = {probe, poisoned ? (u32)(poisoned - (const char *)at) : size};
    if (head[1] > size || run->observed + sizeof head + head[1] > OBSERVED_BYTES) return;
    copy(observations + run->observed, head, sizeof head);
    copy(observations + run->observed + sizeof head, at, head[1]);
    run->observed += sizeof head + head[1];
}

/* Goes on after the predicate, as if it had never started. Only the frames that are left lose their red zones. */
static void __attribute__((noreturn)) leave_predicate(bool fails, char *lowest_frame) {
    if (fails) record_claim(predicate, false);
    predicate = -1;
    lowest_frame = MAX(lowest_frame, predicate_frame - (64 << 20));
    if (lowest_frame < predicate_frame) __asan_unpoison_memory_region(lowest_frame, predicate_frame - lowest_frame);
    jump(__fb_landing, 1);
    __builtin_unreachable();
}

static char *interrupted_frame; /* where the program's stack ended when a signal came */

static char *lowest_frame(void) {
    char *frame = interrupted_frame ? interrupted_frame : __builtin_frame_address(0);
    interrupted_frame = NULL;
    return (char *)((uintptr_t)frame & ~(uintptr_t)7);
}

static void __attribute__((noreturn)) stop(enum stop why, u64 detail) {
    char *frame = lowest_frame();
    bool its_own_doing = why != MISSING && why != FILE_ACCESS;
    if (predicate >= 0 && why != TIME) leave_predicate(its_own_doing, frame);
    run->stop = why;
    run->detail = detail;
    end_run();
}

static _Unwind_Reason_Code note_frame(struct _Unwind_Context *context, void *found) {
    int exact, *count = found;
    char *pc = (char *)_Unwind_GetIPInfo(context, &exact);
    pc -= !exact;
    if (pc >= __start_fb_text && pc < __stop_fb_text) run->frames[(*count)++] = (uintptr_t)pc;
    return *count == (searching ? 1 : MAX_FRAMES) ? _URC_END_OF_STACK : _URC_NO_REASON;
}

static void record_fault(enum fault kind, const char *message) {
    int count = 0;
    run->fault = kind;
    run->steps = steps;
    run->frames[0] = last_block;
    snprintf(run->message, sizeof run->message, "%s", message);
    _Unwind_Backtrace(note_frame, &count);
}

static void __attribute__((noreturn, format(printf, 2, 3))) fault(enum fault kind, const char *format, ...) {
    char message[sizeof run->message], *frame = lowest_frame();
    if (predicate >= 0) leave_predicate(true, frame);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    record_fault(kind, message);
    end_run();
}

/* AddressSanitizer */

static enum fault classify_access(uintptr_t address, const char **what) {
    size_t scale, offset;
    __asan_get_shadow_mapping(&scale, &offset);
    u8 shadow = *(u8 *)((address >> scale) + offset);
    *what = shadow == 0xfd ? "memory that was freed" : "a variable whose lifetime has ended";
    if (shadow == 0xfd || shadow == 0xf5 || shadow == 0xf8) return USE_AFTER_FREE;
    *what = "outside the bounds of an object";
    return OUT_OF_BOUNDS;
}

static void bad_access(const char *verb, uintptr_t address) {
    const char *what;
    enum fault kind = classify_access(address, &what);
    fault(kind, "%s %s", verb, what);
}

/* building.py points the compiler's own checks here. */
#define REPORTS(size)                                                                      \
    void __fb__asan_report_load##size(uintptr_t address) { bad_access("reads", address); } \
    void __fb__asan_report_store##size(uintptr_t address) { bad_access("writes", address); }
REPORTS(1)
REPORTS(2)
REPORTS(4)
REPORTS(8)
REPORTS(16)
REPORTS(_n)

/* An error inside a library function. The sanitizer holds locks here, so there is no jumping out. */
void __asan_on_error(void) {
    if (predicate >= 0) {
        predicate_doomed = true;
        return;
    }
    const char *bug = __asan_get_report_description(), *what;
    char message[sizeof run->message];
    if (strstr(bug, "-buffer-") || strstr(bug, "use-after") || !strcmp(bug, "unknown-crash")) {
        enum fault kind = classify_access((uintptr_t)__asan_get_report_address(), &what);
        snprintf(message, sizeof message, "a library call %s %s", __asan_get_report_access_type() ? "writes" : "reads",
                 what);
        record_fault(kind, message);
    } else if (!strcmp(bug, "negative-size-param")) {
        record_fault(OUT_OF_BOUNDS, "a library call is given a negative size");
    } else if (strstr(bug, "-param-overlap")) {
        snprintf(message, sizeof message, "%.*s copies between regions that overlap", (int)strcspn(bug, "-"), bug);
        record_fault(OVERLAP, message);
    } else {
        run->stop = OTHER_UNDEFINED;
        snprintf(run->message, sizeof run->message, "%s", bug);
    }
    _exit(0);
}

int __sanitizer_get_ownership(const volatile void *pointer); /* gcc ships no header for it */

static void check_release(void *pointer) {
    if (!pointer || __sanitizer_get_ownership(pointer)) return;
    void *start = NULL;
    size_t size;
    const char *region = __asan_locate_address(pointer, NULL, 0, &start, &size);
    if (start == pointer && !strcmp(region, "heap")) fault(DOUBLE_FREE, "frees memory that was already freed");
    fault(INVALID_FREE, "frees a pointer that no allocation returned");
}

/* The compiler's checks for undefined behaviour, which call these in place of libubsan. */

struct type {
    u16 kind, info;
    char name[];
};
struct check {
    const char *file;
    u32 line, column;
    struct type *type, *other_type;
};

static long long value_of(const struct type *type, uintptr_t value) {
    int bits = 1 << (type->info >> 1);
    if (bits > 64) return *(long long *)value;
    return type->info & 1 ? (i64)(value << (64 - bits)) >> (64 - bits) : (i64)value;
}

static void overflow(const struct check *check, uintptr_t left, char operator, uintptr_t right) {
    fault(SIGNED_OVERFLOW, "%lld %c %lld does not fit in %s", value_of(check->type, left), operator,
          value_of(check->type, right), check->type->name);
}

void __ubsan_handle_add_overflow(void *check, void *a, void *b) { overflow(check, (uintptr_t)a, '+', (uintptr_t)b); }
void __ubsan_handle_sub_overflow(void *check, void *a, void *b) { overflow(check, (uintptr_t)a, '-', (uintptr_t)b); }
void __ubsan_handle_mul_overflow(void *check, void *a, void *b) { overflow(check, (uintptr_t)a, '*', (uintptr_t)b); }

void __ubsan_handle_negate_overflow(void *check, void *value) {
    const struct type *type = ((struct check *)check)->type;
    fault(SIGNED_OVERFLOW, "the negation of %lld does not fit in %s", value_of(type, (uintptr_t)value), type->name);
}

void __ubsan_handle_divrem_overflow(void *check, void *a, void *b) {
    if (value_of(((struct check *)check)->type, (uintptr_t)b)) overflow(check, (uintptr_t)a, '/', (uintptr_t)b);
    fault(DIVISION_BY_ZERO, "divides by zero");
}

void __ubsan_handle_shift_out_of_bounds(void *data, void *a, void *b) {
    const struct check *check = data;
    fault(BAD_SHIFT, "shifts %lld, of type %s, by %lld", value_of(check->type, (uintptr_t)a), check->type->name,
          value_of(check->other_type, (uintptr_t)b));
}

void __ubsan_handle_out_of_bounds(void *data, void *index) {
    const struct check *check = data;
    const char *length = strchr(check->type->name, '[');
    /* A last member of length 0 or 1 is the old way to write a flexible one. The allocation's bounds still apply. */
    if (length && (!strncmp(length, "[1]", 3) || !strncmp(length, "[0]", 3))) return;
    fault(OUT_OF_BOUNDS, "index %lld is out of bounds for %s", value_of(check->other_type, (uintptr_t)index),
          check->type->name);
}

void __ubsan_handle_type_mismatch_v1(void *check, void *pointer) {
    (void)check;
    if (!pointer) fault(NULL_POINTER, "dereferences a null pointer");
}

void __ubsan_handle_vla_bound_not_positive(void *check, void *length) {
    if (value_of(((struct check *)check)->type, (uintptr_t)length) == 0) return; /* harmless until it is indexed */
    snprintf(run->message, sizeof run->message, "an array of negative length");
    stop(OTHER_UNDEFINED, 0);
}

/* Signals */

static void on_signal(int number, siginfo_t *info, void *context) {
#ifdef __x86_64__
    char *stack = (char *)((ucontext_t *)context)->uc_mcontext.gregs[REG_RSP];
#else
    char *stack = (char *)((ucontext_t *)context)->uc_mcontext.sp;
#endif
    char *address = info->si_addr;
    if (searching && !in_program) _exit(1);
    if (run->fault) _exit(0); /* the unwinder met a smashed stack */
    interrupted_frame = stack;
    if (number != SIGSEGV || info->si_code == SI_USER || info->si_code == SI_TKILL) stop(SIGNALLED, number);
    if (predicate < 0) run->detail = (uintptr_t)address;
    /* Between the stack pointer and the top of the stack, only running out of stack can fault. */
    if (address > stack - (1 << 16) && (address < stack + (1 << 16) || address < stack_top)) stop(STACK, 0);
    if (info->si_code == SEGV_ACCERR && (uintptr_t)address < 0x7fff8000) stop(SIGNALLED, number); /* read-only data */
    if (info->si_code == SEGV_MAPERR && (uintptr_t)address < MISSING_START)
        fault(NULL_POINTER, "dereferences a null pointer");
    if (info->si_code == SEGV_MAPERR && (uintptr_t)address < MISSING_END) stop(MISSING, (uintptr_t)address);
    fault(OUT_OF_BOUNDS, "uses an address that belongs to no object");
}

static void catch_signals(void) {
    static char stack[1 << 17];
    static const int numbers[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
    stack_top = __builtin_frame_address(0);
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    for (size_t i = 0; i < COUNT(numbers); i++) sigaction(numbers[i], &action, NULL);
}
