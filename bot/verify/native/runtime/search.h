/* The search: a worker runs the program again and again in one process, and is replaced whenever it dies.
   What it finds is only a list of inputs, each of which is then run plainly. */

enum {
    STEPS_PER_RUN = 1500,
    STEPS_PER_ROUND = 1500000,
    RUNS_PER_ROUND = 48,
    RUNS_PER_WORKER = 20000,
    FRESH_RUNS = 200
};
enum { SHORT_INPUT = 128 };
static const u64 TIER_STEPS[] = {400000, 12000000, 600000000};

struct claim_finds {
    struct find reaching, failing;
};
static struct claim_finds *finds; /* after the search's own state, in the same file */
static u64 *most_trips;
static u8 *claims_retired;

static struct {
    u64 seed_count, last_execution;
    struct blob *seeds;
} task;
static struct progress {
    u64 seeds_taken, first_execution, first_work;
    u32 entry, runs_left;
    u64 round_ends;
    bool settled;
} *progress;

static u64 store(const void *bytes, u64 size) {
    u64 at = search->arena_used;
    copy(search->arena + at, bytes, size);
    search->arena_used += (size + 7) & ~7ull;
    return at;
}

static bool has_room(u64 reserve) { return search->arena_used + sizeof *trace + reserve < ARENA; }

static struct find store_input(void) {
    u64 allocation = trace->test.failed_allocation;
    return (struct find){1,
                         store(trace->text, trace->text_size),
                         store(trace->arguments, trace->arguments_size),
                         trace->text_size,
                         trace->arguments_size,
                         allocation <= run->allocations ? allocation : 0,
                         store(trace->files, trace->files_size),
                         trace->files_size};
}

static bool improves(struct find *find, u64 score, struct find *stored) {
    if ((find->score && find->score <= score) || !has_room(0)) return false;
    if (!stored->score) *stored = store_input();
    bool much_better = !find->score || score < find->score - find->score / 8;
    *find = *stored;
    find->score = score;
    return much_better;
}

enum { LEAK = OVERLAP + 1, HANG, SUSPECT };

static bool keep_fault(u64 pc, int kind, u64 score, struct find *stored, bool *news) {
    u64 place = pc * 16 + kind, at = 0;
    while (at < search->fault_count && search->faults[at].place != place) at++;
    if (at == search->fault_count) {
        if (at == MAX_FAULTS || (kind == SUSPECT && search->suspect_count++ >= MAX_SUSPECTS)) return false;
        search->faults[search->fault_count++].place = place, *news = true;
    }
    return improves(&search->faults[at].find, score, stored);
}

static bool input_spells_unset(void) {
    return spells_unset(trace->text, trace->text_size) || spells_unset(trace->arguments, trace->arguments_size) ||
           spells_unset(trace->files, trace->files_size);
}

/* Keeps the best run for each claim and each defect. Tells whether this run is much better for some. */
static bool keep_finds(bool *news) {
    const u64 flawed = 1ull << 44, after_a_failure = 1ull << 50;
    u64 size = 1 + trace->text_size + trace->arguments_size + trace->files_size, rounds = 0, first_assertion = UINT64_MAX;
    if (trace->test.failed_allocation && trace->test.failed_allocation <= run->allocations) size += 1 << 20;
    for (u64 loop = 0; loop < program.loops; loop++) rounds += MIN(trips[loop], 1u << 16);
    for (u64 i = run->failures; i--;)
        if (!program.inserted.bytes[failed[i]]) first_assertion = i;
    struct find stored = {0};
    bool better = false;
    for (u64 claim = 0; claim < program.claims; claim++) {
        if (!reached[claim]) continue;
        u64 score = rounds * 256 + MIN(size, 255) + (run->fault || run->stop) * flawed +
                    (reached[claim] - 1 > first_assertion) * after_a_failure;
        *news |= !finds[claim].reaching.score;
        better |= improves(&finds[claim].reaching, score, &stored);
    }
    for (u64 i = 0; i < run->failures; i++) {
        u32 claim = failed[i];
        *news |= !finds[claim].failing.score;
        better |= improves(&finds[claim].failing, size + (i > first_assertion) * after_a_failure, &stored);
        claims_retired[claim] = program.inserted.bytes[claim] && finds[claim].failing.score < after_a_failure;
    }
    if (run->stop < STOPS) improves(&search->endings[run->stop], size, &stored);
    size += !!run->assertion_failures * after_a_failure;
    if (run->fault) return keep_fault(run->frames[0], run->fault, size, &stored, news) || better;
    if (run->leak) better |= keep_fault(run->leak, LEAK, size, &stored, news);
    if (run->hang && run->stop == TIME) keep_fault(run->hang, HANG, size, &stored, news);
    if (run->suspect && !run->stop && !input_spells_unset()) keep_fault(run->suspect, SUSPECT, size, &stored, news);
    return better;
}

static u32 count_class(u32 count) { return count < 4 ? count : 1 + bit_length(count); }

/* How far a short input is from all digits. Entries drift towards less, which leaves only the letters and marks that
   their path needs, so that a field can still become a number. */
static u32 oddness(void) {
    u32 total = 0;
    if (trace->text_size > SHORT_INPUT) return NONE;
    for (u64 i = 0; i < trace->text_size; i++) {
        u8 byte = trace->text[i];
        total += isdigit(byte) || isspace(byte) ? 0 : isalpha(byte) ? 1 : 2;
    }
    return total;
}

static bool is_better_than(u32 entry, u64 cost, u32 odd) {
    if (!entry) return true;
    const struct entry *old = &search->entries[entry - 1];
    return cost * 3 < old->cost * 2 || (odd < old->oddness && cost < old->cost + old->cost / 8);
}

static void judge(void) {
    const struct test *test = &trace->test;
    u64 cost = run->steps + STEPS_PER_RUN;
    u32 edge_count = MIN(trace->edge_count, EDGES), odd = oddness();
    bool news = trace->news, keep = false, finished = run->stop != TIME;
    search->executions++;
    search->work += cost;
    search->tier_work[(cost > TIER_STEPS[0] + 2 * STEPS_BETWEEN_CHECKS) +
                      (cost > TIER_STEPS[1] + 2 * STEPS_BETWEEN_CHECKS)] += cost;
    for (u32 i = 0; i < edge_count; i++) {
        u32 edge = trace->edges[i], class = 1u << MIN(count_class(trace->hits[edge]), 31);
        __typeof__(&search->edges[0]) known = &search->edges[edge];
        if (!known->runs++) search->known_edges[search->edge_count++] = edge, news = true;
        if (finished) keep |= !(known->counts & class), known->counts |= class;
        keep |= finished && is_better_than(known->cheapest, cost, odd);
    }
    for (u64 loop = 0; loop < program.loops && finished; loop++) {
        if (trips[loop] <= most_trips[loop]) continue;
        keep |= trips[loop] < 128 || trips[loop] > most_trips[loop] + most_trips[loop] / 16;
        news |= bit_length(trips[loop]) > bit_length(most_trips[loop]);
        most_trips[loop] = trips[loop];
    }
    keep |= keep_finds(&news) || news;
    if (news) search->last_news = search->executions, search->last_news_work = search->work;
    keep = keep && search->entry_count < MAX_ENTRIES && has_room(ARENA / 4);
    if (keep) {
        search->entries[search->entry_count++] = (struct entry){
            .input = store_input(),
            .tokens = store(test->tokens, test->count * sizeof *test->tokens),
            .text = store(test->text, test->used),
            .cost = cost,
            .count = test->count,
            .used = test->used,
            .allocations = MIN(run->allocations, UINT32_MAX),
            .rounds = news ? 0 : 2,
            .oddness = odd,
        };
    }
    for (u32 i = 0; i < edge_count; i++) {
        u32 *cheapest = &search->edges[trace->edges[i]].cheapest;
        if (keep && is_better_than(*cheapest, cost, odd)) *cheapest = search->entry_count;
        trace->hits[trace->edges[i]] = 0;
    }
    trace->edge_count = 0;
    trace->running = trace->news = false;
}

/* Long runs get a share of the work, so that a program's full size is reached without starving the rest. */
static u64 step_limit(void) {
    const u64 *work = search->tier_work;
    if (work[2] * 2 + 30000000 < work[0]) return MIN(TIER_STEPS[2], 4 * work[0]);
    return TIER_STEPS[work[1] <= work[0]];
}

/* By turns: the cheapest run through an edge found lately, which is where validation still blocks the way; the
   cheapest through a rare edge; and an entry that has had few rounds. */
static u32 choose_entry(void) {
    if (search->edge_count && one_in(3)) {
        u32 lately = 2 << below(6);
        u16 edge = search->known_edges[search->edge_count - 1 - below(MIN(search->edge_count, lately))];
        u32 cheapest = search->edges[edge].cheapest;
        if (cheapest && search->entries[cheapest - 1].cost < TIER_STEPS[0]) return cheapest - 1;
    }
    u32 best = NONE;
    bool by_rare_edge = one_in(2);
    u64 best_rank = UINT64_MAX;
    for (int attempt = 0, attempts = by_rare_edge ? 8 << below(3) : 8; attempt < attempts; attempt++) {
        u32 entry =
            attempt < 2 ? search->entry_count - 1 - below(MIN(search->entry_count, 8)) : below(search->entry_count);
        u64 rank = (search->entries[entry].rounds + 1ull) * bit_length(search->entries[entry].cost / 512);
        if (by_rare_edge && search->edge_count) {
            u16 edge = search->known_edges[below(search->edge_count)];
            if (!search->edges[edge].cheapest) continue;
            entry = search->edges[edge].cheapest - 1, rank = search->edges[edge].runs;
        }
        if (search->entries[entry].cost > step_limit()) rank |= 1ull << 60;
        if (rank < best_rank) best = entry, best_rank = rank;
    }
    return best == NONE ? 0 : best;
}

static bool is_settled(void) {
    u64 idle = search->executions - MAX(search->last_news, progress->first_execution);
    u64 idle_work = search->work - MAX(search->last_news_work, progress->first_work);
    if (!search->site_count && !search->entries[0].allocations) return idle >= 2; /* it reads nothing */
    return idle > 3000 + 150ull * search->edge_count && idle_work > search->last_news_work / 2;
}

static void prepare(void) {
    static u32 loaded = NONE;
    logging = false, seed.bytes = NULL;
    trace->step_limit = step_limit();
    bool seeded = progress->seeds_taken < task.seed_count;
    if (seeded || !search->entry_count || (search->executions < FRESH_RUNS && one_in(2)) || one_in(200)) {
        plan.count = plan.used = plan.failed_allocation = 0;
        modest = search->executions < FRESH_RUNS / 2 || one_in(2);
        if (seeded) seed = task.seeds[progress->seeds_taken++], trace->step_limit = TIER_STEPS[2];
        return;
    }
    if (!progress->runs_left || search->work > progress->round_ends) {
        progress->entry = choose_entry();
        search->entries[progress->entry].rounds++;
        progress->runs_left = RUNS_PER_ROUND;
        progress->round_ends = search->work + STEPS_PER_ROUND + 3 * search->entries[progress->entry].cost;
        loaded = NONE, logging = true;
    }
    const struct entry *entry = &search->entries[progress->entry];
    progress->runs_left--;
    if (loaded != progress->entry) load_entry(&parent, entry), index_parent(), loaded = progress->entry;
    if (!logging) return mutate(entry);
    /* A round starts with the parent itself, to see its comparisons. */
    while (compared->count) compared->hits[compared->places[--compared->count]] = 0;
    load_entry(&plan, entry);
}

static void reset_variables(void) {
    const uintptr_t page = getpagesize(), start = (uintptr_t)__start_fb_bss, end = (uintptr_t)__stop_fb_bss;
    const uintptr_t first = (start + page - 1) & -page, last = end & -page;
    copy(__start_fb_data, pristine_data, __stop_fb_data - __start_fb_data);
    if (end - start < 1 << 20) return (void)fill(__start_fb_bss, 0, end - start);
    fill(__start_fb_bss, 0, first - start);
    mmap((void *)first, last - first, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    fill((void *)last, 0, end - last);
}

static void execute(void) {
    static char arguments[sizeof trace->arguments]; /* the program may write to them */
    clear_run();
    steps = last_block = watch.window = 0, next_check = STEPS_BETWEEN_CHECKS;
    failed_allocation = plan.failed_allocation;
    start_input();
    if (program.takes_arguments) generate_arguments();
    copy(arguments, trace->arguments, trace->arguments_size);
    trace->running = in_program = true;
    if (!_setjmp(end_of_run)) __fb_libc_exit(call_main((struct blob){trace->arguments_size, arguments}));
}

static ssize_t discard(void *cookie, const char *bytes, size_t size) {
    (void)cookie;
    if (!run->suspect && spells_unset(bytes, size)) suspect(ELSEWHERE);
    steps += 4 * size;
    return size;
}

static bool should_stop(void) {
    progress->settled = progress->seeds_taken == task.seed_count && search->entry_count && is_settled();
    return progress->settled || search->executions >= task.last_execution || now_ms() >= deadline;
}

static void work(void) {
    searching = true;
    retired = claims_retired;
    stdin = fopencookie(NULL, "r", (cookie_io_functions_t){.read = supply});
    stdout = stderr = fopencookie(NULL, "w", (cookie_io_functions_t){.write = discard});
    for (u32 runs = 0; runs < RUNS_PER_WORKER && !worker_is_spent && !should_stop(); runs++) {
        prepare();
        execute();
        in_program = tracking = false;
        fflush(stdout);
        run->steps = steps;
        judge();
        reset_variables();
        reset_library();
    }
    _exit(0);
}

static void open_search(const char *path) {
    u64 size = sizeof *search + program.claims * (sizeof *finds + 1) + program.loops * sizeof *most_trips;
    int file = open(path, O_RDWR);
    if (file < 0 || ftruncate(file, size)) _exit(1);
    search = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (search == MAP_FAILED) _exit(1);
    close(file);
    finds = (struct claim_finds *)(search + 1);
    most_trips = (u64 *)(finds + program.claims);
    claims_retired = (u8 *)(most_trips + program.loops);
    trace = shared_memory(sizeof *trace);
    progress = shared_memory(sizeof *progress);
    compared = shared_memory(sizeof *compared);
    progress->first_execution = search->executions, progress->first_work = search->work;
    u64 insertions = 0;
    for (u64 claim = 0; claim < program.claims; claim++) insertions += program.inserted.bytes[claim];
    few_insertions = insertions <= 40;
}
