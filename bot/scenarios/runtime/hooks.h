/* What the compiled library calls: gcc's checks and coverage, and the probes and claims that we put in its text. */

/* Addresses */

#define ACCESS(name, size, is_write)                                                                                   \
    EXPORT void __asan_##name##size(u64 address) {                                                                     \
        if (UNLIKELY(address >> ADDRESS_BITS)) bad_access(address, size, is_write);                                    \
        int8_t shadow = *shadow_of(address);                                                                           \
        if (UNLIKELY(shadow) && (size >= 8 || (int8_t)((address & 7) + size) > shadow))                                \
            bad_access(shadow > 0 ? MAX(address, (address & ~7ull) + shadow) : address, size, is_write);               \
    }
#define ACCESSES(size) ACCESS(load, size, false) ACCESS(store, size, true)
ACCESSES(1)
ACCESSES(2)
ACCESSES(4)
ACCESSES(8)
EXPORT void __asan_load16(void *address) { check_range(address, 16, false); }
EXPORT void __asan_store16(void *address) { check_range(address, 16, true); }
EXPORT void __asan_loadN(void *address, u64 size) { check_range(address, size, false); }
EXPORT void __asan_storeN(void *address, u64 size) { check_range(address, size, true); }

/* A library's own poisoning of its pools is left to the replay. */
EXPORT void __asan_poison_memory_region(void) {}
EXPORT void __asan_unpoison_memory_region(void) {}

/* A claim may ask this before it reads. */
EXPORT void *__asan_region_is_poisoned(u64 start, u64 size) {
    if (size && (start >> ADDRESS_BITS || start < NULL_PAGES || size > ARENA_BYTES)) return (void *)(start ?: 1);
    for (u64 at = start; at < start + size; at = *shadow_of(at) ? at + 1 : (at | 7) + 1)
        if (!is_readable(at)) return (void *)at;
    return NULL;
}

typedef struct {
    u64 start, size, with_redzone, unused[5];
} Global;

EXPORT void __asan_register_globals(Global *globals, u64 count) {
    for (Global *global = globals; global < globals + count; global++) {
        poison(global->start, global->with_redzone, GLOBAL_REDZONE);
        unpoison(global->start, global->size);
    }
}

EXPORT void __asan_unregister_globals(void) {}
EXPORT void __asan_init(void) {}
EXPORT void __asan_version_mismatch_check_v8(void) {}
EXPORT void __asan_poison_stack_memory(u64 start, u64 size) { poison(start, size, OUT_OF_SCOPE); }
EXPORT void __asan_unpoison_stack_memory(u64 start, u64 size) { unpoison(start, size); }

static void unpoison_stack(u64 from) {
    from = MAX(from - 512, STACK) & ~7ull;
    if (from < stack_at_call) unpoison(from, (stack_at_call - from) & ~7ull);
}

EXPORT void __asan_handle_no_return(void) { unpoison_stack((u64)__builtin_frame_address(0)); }

EXPORT void __asan_alloca_poison(u64 start, u64 size) {
    if (start - STACK >= STACK_BYTES || size > STACK_BYTES) stop_run();
    poison(start - 32, 32 + ((size + 31) & ~31ull) + 32, REDZONE);
    unpoison(start, size);
    memset((void *)start, UNSET, size);
}

EXPORT void __asan_allocas_unpoison(u64 top, u64 bottom) {
    if (top && top < bottom) unpoison(top, (bottom - top) & ~7ull);
}

/* Arithmetic. The run goes on, as real programs do: one old overflow in a hash function must not hide all else. */

#define PASSING(name, ...)                                                                                             \
    EXPORT void __ubsan_handle_##name(void) { note_fault((Fault){__VA_ARGS__}); }
PASSING(add_overflow, SIGNED_OVERFLOW)
PASSING(sub_overflow, SIGNED_OVERFLOW)
PASSING(mul_overflow, SIGNED_OVERFLOW)
PASSING(negate_overflow, SIGNED_OVERFLOW)
PASSING(shift_out_of_bounds, BAD_SHIFT)
EXPORT void __ubsan_handle_out_of_bounds(void) { end_run((Fault){OUT_OF_BOUNDS, BY_INDEX}); }

EXPORT void __ubsan_handle_divrem_overflow(void *about, u64 dividend, u64 divisor) {
    end_run((Fault){divisor ? SIGNED_OVERFLOW : DIVISION_BY_ZERO});
}

/* Coverage. A feature is an edge, or how near a comparison in or near a changed function came to flipping. */

enum { FEATURES = 1 << 18, MAX_COMPARISONS = 1024, MAX_PATH = 1 << 15 };

typedef struct {
    u64 left, right;
    int size;
    bool is_constant, is_changed;
} Comparison;
typedef struct {
    u64 block;
    Comparison last;
    bool is_after_changed_test;
} Turn;

static u8 hits[FEATURES];
static u32 touched[FEATURES], touched_count, previous;
static bool is_watching; /* whether comparisons and the path are recorded, which is slow */
static Comparison comparisons[MAX_COMPARISONS], last_comparison;
static Bytes compared_texts[64];
static int comparison_count, compared_text_count, path_length;
static Turn path[MAX_PATH];
static u8 comparisons_at[4096];
static u64 changed_test_at; /* `steps_left` when a changed `if` last began */

static inline void touch(u32 feature) {
    if (!hits[feature]) touched[touched_count++] = feature;
    hits[feature] += hits[feature] != 255;
}

/* Edges are the even features. */
EXPORT void __sanitizer_cov_trace_pc(void) {
    if (UNLIKELY(!in_library)) return;
    u32 block = (u32)(CALLER - run->side->code + run->side->salt) * 0x9E3779B1u >> 14;
    touch((block ^ previous) & (FEATURES - 2));
    previous = block >> 1;
    if (UNLIKELY(is_watching) && path_length < MAX_PATH) {
        path[path_length++] = (Turn){CALLER, last_comparison, changed_test_at - steps_left < 6};
        last_comparison.size = 0;
    }
    if (UNLIKELY(!--steps_left)) end_run((Fault){HANG});
}

static __attribute__((noinline)) void watch(u64 pc, Comparison comparison) {
    last_comparison = comparison;
    u8 *count = &comparisons_at[pc * 0x9E3779B1u >> 20 & 4095];
    if (comparison.left == comparison.right || *count >= (comparison.is_changed ? 8 : 3)) return;
    if (comparison_count < MAX_COMPARISONS) ++*count, comparisons[comparison_count++] = comparison;
}

static inline void compare(u64 pc, u64 left, u64 right, int size, bool is_constant) {
    if (UNLIKELY(!in_library)) return;
    u64 offset = pc - run->side->code;
    bool is_changed = run->side->nearness[offset] != FAR;
    if (is_changed) {
        run->is_near = true;
        i64 gap = narrowed(left - right, size, true);
        u64 distance = gap < 0 ? -(u64)gap : (u64)gap;
        u32 nearness = distance < 3 ? distance : 3 + (63 - __builtin_clzll(distance)) / 3;
        u32 feature = (u32)((offset + run->side->salt) * 64 + nearness * 2 + (gap < 0)) * 0x9E3779B1u >> 14 | 1;
        if (!hits[feature]) touch(feature);
    }
    if (UNLIKELY(looks_unset(right, size) || (!is_constant && looks_unset(left, size))) && claim_in_progress == NONE)
        note_fault((Fault){UNINITIALISED, IN_BRANCH});
    else if (UNLIKELY(is_watching)) watch(pc, (Comparison){left, right, size, is_constant, is_changed});
}

#define COMPARE(size, type)                                                                                            \
    EXPORT void __sanitizer_cov_trace_cmp##size(type a, type b) { compare(CALLER, a, b, size, false); }                \
    EXPORT void __sanitizer_cov_trace_const_cmp##size(type a, type b) { compare(CALLER, a, b, size, true); }
COMPARE(1, u8)
COMPARE(2, uint16_t)
COMPARE(4, u32)
COMPARE(8, u64)

static void compare_reals(double left, double right) {
    if (is_watching && fabs(left) < 1e18 && fabs(right) < 1e18) watch(CALLER, (Comparison){(i64)left, (i64)right, 8});
}

EXPORT void __sanitizer_cov_trace_cmpf(float left, float right) { compare_reals(left, right); }
EXPORT void __sanitizer_cov_trace_cmpd(double left, double right) { compare_reals(left, right); }

EXPORT void __sanitizer_cov_trace_switch(u64 value, u64 *cases) {
    if (in_library && looks_unset(value, cases[1] / 8)) note_fault((Fault){UNINITIALISED, IN_BRANCH});
    for (u64 i = 0; is_watching && in_library && i < MIN(cases[0], 48); i++)
        watch(CALLER + i * 4099, (Comparison){cases[2 + i], value, cases[1] / 8, true});
}

static void compare_texts(const void *left, size_t left_size, const void *right, size_t right_size) {
    static u8 copies[COUNT(compared_texts)][32];
    if (!is_watching || compared_text_count + 2 > COUNT(compared_texts)) return;
    for (int i = 0; i < 2; i++, compared_text_count++) {
        u32 size = MIN(i ? right_size : left_size, sizeof *copies);
        compared_texts[compared_text_count] =
            (Bytes){memcpy(copies[compared_text_count], i ? right : left, size), size};
    }
}

/* Our own additions to the text */

static u32 probe_stamps[MAX_PROBES], run_stamp;
static u8 probe_places[MAX_PROBES];
static u64 probe_clock;

EXPORT int __fb_probe(int number) {
    if (!in_library) return 0;
    run->is_in_change = step->is_in_change = true;
    if (job.probes[number].is_test) changed_test_at = steps_left;
    if (probe_stamps[number] != run_stamp) {
        if (run->probe_count == COUNT(run->probes)) return 0;
        probe_stamps[number] = run_stamp;
        probe_places[number] = run->probe_count;
        run->probes[run->probe_count].step = step - run->steps;
        run->probes[run->probe_count++].probe = number;
    }
    run->probes[probe_places[number]].when = ++probe_clock;
    return 0;
}

EXPORT int __fb_enter(int number) {
    if (!in_library || job.claims[number].is_off || claim_in_progress != NONE) return 0;
    claim_in_progress = number;
    return 1;
}

EXPORT void __fb_claim(int number, int holds) {
    if (!in_library) return;
    Claim *claim = &job.claims[number];
    if (claim->kind >= INSERTED) claim_in_progress = NONE;
    if (run->side == &head && claim->stamp != stamp) claim->stamp = stamp, claim->reached++;
    if (holds) return;
    if (claim->kind >= INSERTED) break_claim(number);
    if (claim->kind == ASSUMED) stop_run();
    if (claim->kind >= INSERTED) return;
    /* The project's build may leave its assertions out, so what follows one on the head is worth knowing too. */
    (run->side == &head && job.has_base ? note_fault : end_run)((Fault){ASSERTION, .claim = number});
}

static struct {
    const void *start;
    u64 size;
} member; /* the array in a struct that the next copy is aimed at */

EXPORT void *__fb_member(void *start, u64 size) {
    member.start = start, member.size = size;
    return start;
}

static const char *refused; /* the last function that ended a run because we cannot run it */
static u64 refusals;

EXPORT _Noreturn void __fb_refuse(const char *name) {
    if (!run) _exit(4);
    refused = name, refusals++;
    stop_run();
}
