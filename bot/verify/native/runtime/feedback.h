/* What the search knows, and the compiler's hooks that tell it which edges and comparisons a run made. */

enum {
    EDGES = 1 << 16,
    COMPARISONS = 1 << 13,
    SITES = 256,
    MAX_TOKENS = 1 << 15,
    MAX_TEXT = 1 << 18,
    MAX_TOKEN = 4200,
    MAX_ENTRIES = 1 << 13,
    MAX_FAULTS = 80,
    MAX_SUSPECTS = 16,
    WORD = 48,
    ARENA = 96 << 20
};

/* A site is one place where the program reads. Input is kept as the tokens that each site was given, so a count can
   change without the values after it losing their meaning. */
enum kind { INTEGER, REAL, CHARACTER, TEXT, LINE };
struct site {
    u64 key;
    u32 kind, overruns, hints_seen;
    i64 hints[16]; /* what its values get compared with */
};
struct token {
    u32 offset;
    u16 size;
    u8 site, end_of_file;
};
struct test {
    u32 count, used;
    u64 failed_allocation;
    struct token tokens[MAX_TOKENS];
    char text[MAX_TEXT];
};

struct find {
    u64 score /* lower is better; 0 is none */, text, arguments, text_size, arguments_size, failed_allocation;
    u64 files, files_size;
};
struct entry {
    struct find input;
    u64 tokens, text, cost;
    u32 count, used, allocations, rounds, oddness;
};

/* Mapped from a file, so that a later call continues the search. It holds offsets, never pointers. */
static struct search {
    u64 random, executions, work, tier_work[3], last_news, last_news_work, arena_used;
    u32 site_count, entry_count, edge_count, number_count, word_count, format_count, fault_count, suspect_count;
    struct site sites[SITES];
    i64 numbers[512];
    char words[256][WORD], formats[16][WORD];
    struct {
        u32 counts, runs, cheapest;
    } edges[EDGES];
    u16 known_edges[EDGES];
    struct {
        u8 outcomes, closest;
    } comparisons[COMPARISONS];
    struct entry entries[MAX_ENTRIES];
    struct {
        u64 place;
        struct find find;
    } faults[MAX_FAULTS];
    struct find endings[STOPS];
    char arena[ARENA];
} *search;

struct operands {
    i64 left, right;
    u32 token;
    bool real;
};

/* Of the run in progress; shared, since another process judges a run that crashed. */
static struct trace {
    bool running, news;
    u32 edge_count, hits[EDGES];
    u16 edges[EDGES];
    u64 step_limit, text_size, arguments_size, files_size;
    struct test test;
    char text[2 * MAX_TEXT], arguments[MAX_TEXT], files[MAX_TEXT];
} *trace;

/* The comparisons of the entry being mutated: for each place, the last and one at random. */
static struct {
    u32 count, hits[COMPARISONS];
    u16 places[COMPARISONS];
    struct operands last[COMPARISONS], any[COMPARISONS];
} *compared;
static bool logging, few_insertions;
static i64 deadline;
static u64 next_check = STEPS_BETWEEN_CHECKS, own_steps /* outside inserted claims */;
static struct {
    struct site *site;
    i64 value;
    int patience;
} just_read;

static u64 random_bits(void) {
    u64 z = search->random += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

static u32 below(u32 limit) { return (random_bits() >> 32) * limit >> 32; }
static bool one_in(u32 count) { return below(count) == 0; }
static int bit_length(u64 value) { return value ? 64 - __builtin_clzll(value) : 0; }

static void check_limits(void) {
    next_check = steps + STEPS_BETWEEN_CHECKS;
    u64 allowed = searching ? PREDICATE_STEPS_IN_SEARCH : PREDICATE_STEPS;
    if (predicate >= 0 && steps - predicate_started > allowed) {
        steps = next_check = predicate_started;
        if (searching) search->work += allowed;
        leave_predicate(true, lowest_frame());
    }
    if (!searching) {
        /* Inserted claims must not keep a run from its end, so halfway through its time they are given up. */
        predicates_given_up = now_ms() > deadline;
        if (predicates_given_up && predicate >= 0 && steps - predicate_started >= STEPS_BETWEEN_CHECKS)
            leave_predicate(false, lowest_frame());
        if (is_stuck(own_steps)) stop(TIME, 0);
        return;
    }
    run->steps = steps;
    if ((predicate < 0 && watch_until(steps, trace->step_limit)) || now_ms() > deadline) stop(TIME, 0);
}

void __sanitizer_cov_trace_pc(void) {
    if (++steps >= next_check) check_limits();
    if (predicate >= 0) return;
    uintptr_t previous = last_block;
    last_block = CALLER;
    follow_main(__builtin_frame_address(0));
    if (!searching) {
        own_steps++;
        if (executed) executed[last_block - (uintptr_t)__start_fb_text] = true;
        if (filling) log_step(last_block, 0, true);
        return;
    }
    u16 edge = (u32)((previous * 31 + last_block) * 0x9e3779b1u) >> 16;
    if (!trace->hits[edge]++) trace->edges[trace->edge_count++ % EDGES] = edge;
}

static void learn_number(i64 value) {
    for (u32 i = 0; i < search->number_count; i++)
        if (search->numbers[i] == value) return;
    if (search->number_count < COUNT(search->numbers)) search->numbers[search->number_count++] = value;
}

static void learn_text(char (*table)[WORD], u32 *count, u32 capacity, const char *text, size_t size) {
    if (!size || size >= WORD || *count == capacity) return;
    for (u32 i = 0; i < *count; i++)
        if (table[i][0] == *text && !strncmp(table[i], text, size) && !table[i][size]) return;
    copy(table[(*count)++], text, size);
}

static void learn_word(const char *text, size_t size) {
    learn_text(search->words, &search->word_count, COUNT(search->words), text, size);
}

static void learn_hint(struct site *site, i64 value) {
    for (u32 i = 0; i < site->hints_seen; i++)
        if (site->hints[i] == value) return;
    if (site->hints_seen < COUNT(site->hints)) site->hints[site->hints_seen++] = value;
}

static inline void compare(uintptr_t pc, i64 left, i64 right, bool constant, bool real) {
    if (!searching || (predicate >= 0 && !few_insertions)) return;
    u32 place = (u32)(pc * 0x9e3779b1u) >> 19;
    u64 distance = left < right ? (u64)right - left : (u64)left - right;
    /* Equal, and on each side both next to it and further off. */
    u8 outcome = distance == 0 ? 1 : (left < right ? 2 : 8) << (distance > 1),
       *known = &search->comparisons[place].outcomes;
    if (!(*known & outcome)) {
        if (!*known && constant && predicate < 0) learn_number(left);
        *known |= outcome;
        trace->news = true;
    }
    if (!(*known & 1)) { /* never yet equal: coming nearer is progress */
        u8 closeness = 32 - bit_length(distance) / 2;
        if (closeness > search->comparisons[place].closest)
            search->comparisons[place].closest = closeness, trace->news = true;
    }
    if (just_read.patience > 0) {
        just_read.patience--;
        if (constant && right == just_read.value) learn_hint(just_read.site, left);
    }
    if (!logging) return;
    struct operands seen = {left, right, trace->test.count, real};
    if (!compared->hits[place]++) compared->places[compared->count++] = place;
    compared->last[place] = seen;
    if (one_in(compared->hits[place])) compared->any[place] = seen;
}

/* What the oracles for hangs and for uninitialised memory need of a comparison. */
static inline void observe_comparison(uintptr_t pc, i64 left, i64 right, int bytes, bool constant, u64 distance) {
    if (predicate >= 0) return;
    if (looks_unset(right, bytes) || (!constant && looks_unset(left, bytes))) suspect(pc);
    if (watch.window) watch_distance(pc, distance);
    if (filling) log_step(pc - 1, (u64)left * 1000003 + right, false);
}

static inline void compare_integers(uintptr_t pc, i64 left, i64 right, int bytes, bool constant) {
    observe_comparison(pc, left, right, bytes, constant, left < right ? (u64)right - left : (u64)left - right);
    compare(pc, left, right, constant, false);
}

#define COMPARE_HOOKS(bytes, type)                                                                          \
    void __sanitizer_cov_trace_cmp##bytes(type a, type b) { compare_integers(CALLER, a, b, bytes, false); } \
    void __sanitizer_cov_trace_const_cmp##bytes(type a, type b) { compare_integers(CALLER, a, b, bytes, true); }
COMPARE_HOOKS(1, int8_t)
COMPARE_HOOKS(2, int16_t)
COMPARE_HOOKS(4, int32_t)
COMPARE_HOOKS(8, int64_t)

/* Reals are compared in thousandths. */
static i64 thousandths(double value) { return value > -9e15 && value < 9e15 ? (i64)(value * 1000) : INT64_MAX; }

static i64 bits_of(double value) { return (union { double real; i64 bits; }){value}.bits; }
static i64 bits_of_float(float value) { return (union { float real; int bits; }){value}.bits; }

void __sanitizer_cov_trace_cmpd(double a, double b) {
    observe_comparison(CALLER, bits_of(a), bits_of(b), 8, false, bits_of(__builtin_fabs(a - b)));
    compare(CALLER, thousandths(a), thousandths(b), false, true);
}

void __sanitizer_cov_trace_cmpf(float a, float b) {
    observe_comparison(CALLER, bits_of_float(a), bits_of_float(b), 4, false, bits_of(__builtin_fabs(a - b)));
    compare(CALLER, thousandths(a), thousandths(b), false, true);
}

void __sanitizer_cov_trace_switch(u64 value, u64 *cases) {
    observe_comparison(CALLER, 0, value, MIN(cases[1] / 8, 8u), true, 0);
    if (!searching || !cases[0]) return;
    u64 chosen = below(cases[0]);
    compare(CALLER + (chosen << 24), cases[2 + chosen], value, true, false);
}
