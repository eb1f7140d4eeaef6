/* The search: keep each scenario that shows a new feature, and mutate most those that run changed code.
 * It is budgeted in work (basic blocks, mostly) rather than in seconds, so that it repeats. */

enum { MAX_CORPUS = 12000, MUTATIONS = 48, ATTEMPTS = 3, FIRST_RUNS = 1500, WELL_RUN = 20000 };

typedef struct {
    Scenario *scenario;
    u64 work;
    int picks, rarest_probe;
    bool is_swept, is_near;
} Entry;

static Entry corpus[MAX_CORPUS];
static u8 known_hits[FEATURES];
static u64 work_at_news, work_limit, work_on_reports;
static struct {
    u64 signature;
    int attempts;
} signatures[4096];

/* Verdicts */

static int *attempts_at(u64 signature) {
    u32 place = signature % COUNT(signatures);
    for (int tries = 0; tries < 64 && signatures[place].signature && signatures[place].signature != signature; tries++)
        place = (place + 1) % COUNT(signatures);
    signatures[place].signature = signature;
    return &signatures[place].attempts;
}

static u64 signature_of(const Verdict *verdict, const Scenario *scenario) {
    const Fault *fault = &verdict->fault;
    u64 signature =
        mix(mix(mix(verdict->change + 1, fault->kind), verdict->site), 2 * fault->where + fault->is_doubtful);
    if (verdict->change == DIFFERENCE) {
        const Step *last = &after.steps[after.differs_at];
        signature = mix(mix(signature, last->call->operation), last->seen[after.differing].kind);
    }
    return mix(signature, count_unusual(scenario, fault->kind) > 0 && fault->kind != FACT) | 1;
}

static bool is_worth_shrinking(const Verdict *verdict) {
    if (verdict->change == OLDER && verdict->fault.kind != FACT && !is_in_changed_function(&verdict->fault))
        return false;
    /* What is no alarm may take only its share of the work. */
    bool is_minor =
        verdict->change >= OLDER && !(verdict->change == DIFFERENCE && !job.targets[verdict->culprit].examples);
    if (verdict->change == DIFFERENCE && job.targets[verdict->culprit].examples >= 10) return false;
    return !is_minor || work_on_reports < work_done / 3 + SHRINK_WORK / 2;
}

static void consider(const Scenario *scenario, Verdict verdict, u64 signature) {
    int *attempts = attempts_at(signature);
    bool is_claim = verdict.fault.kind == FACT && verdict.change != OLDER;
    if (is_claim) is_broken[verdict.fault.claim] = true;
    if (is_claim && job.replaying) job.claims[verdict.fault.claim].is_off = true;
    if (job.replaying || (job.only_claims && !is_claim)) return;
    if (is_claim && job.claims[verdict.fault.claim].kind == SPECULATIVE) job.claims[verdict.fault.claim].is_off = true;
    if (*attempts >= ATTEMPTS || (is_claim && job.claims[verdict.fault.claim].is_off) || !is_worth_shrinking(&verdict))
        return;
    if (verdict.fault.kind != FACT && is_unsafe(scenario, verdict.fault.kind == LEAK ? MAX_CALLS : verdict.fault.step))
        return;
    ++*attempts;
    u64 start = work_done;
    bool was_thorough = is_thorough;
    is_thorough = verdict.fault.kind == UNINITIALISED && verdict.fault.where == IN_HEAP;
    const Verdict *shrunk = shrink(scenario, &verdict);
    Ground ground = shrunk ? ground_of(*shrunk) : NO_GROUND;
    if (ground != NO_GROUND && shows(&smallest)) {
        verdict = *verdict_like(&wanted);
        u64 settled = signature_of(&verdict, &smallest);
        report(&verdict, ground, settled);
        if (verdict.change == DIFFERENCE) job.targets[verdict.culprit].examples++;
        else if (is_grave(ground) || verdict.change >= OLDER) *attempts = *attempts_at(settled) = ATTEMPTS;
        if (is_claim && verdict.change == NEW_CODE) job.claims[verdict.fault.claim].is_off = true;
        /* Whoever waits for the review should hear of a failure now. A little more search finds its neighbours. */
        bool is_failure = verdict.change <= NEW_CODE && is_grave(ground) && !verdict.fault.is_doubtful && job.has_base;
        if (job.only_claims) work_limit = 0;
        if (is_failure) work_limit = MIN(work_limit, work_done + job.patience / 2);
    }
    if (shrunk && ground == NO_GROUND && is_unsafe(&smallest, MIN(verdict.fault.step, smallest.count - 1))) --*attempts;
    is_thorough = was_thorough;
    work_on_reports += work_done - start;
}

static void tally(void) {
    bool is_clean = true;
    for (int i = 0; i < verdict_count; i++) {
        is_clean &= verdicts[i].change == OLDER;
        differing_runs += verdicts[i].change == DIFFERENCE;
        regressing_runs += verdicts[i].change == REGRESSION && verdicts[i].fault.kind != FACT;
    }
    runs_made++;
    faulty_runs += reference()->fault.kind != CLEAN;
    for (int i = 0; i < reference()->step_count; i++) operation_of(reference()->steps[i].call)->calls++;
    if (reference()->fault.kind || reference()->is_stopped)
        operation_of(reference()->steps[reference()->step_count - 1].call)->faults++;
    if (!has_head) return;
    for (const Run *this = &after; this; this = this == &after && has_both ? &before : NULL)
        for (int i = 0; i < this->probe_count; i++) {
            Probe *probe = &job.probes[this->probes[i].probe];
            Target *target = &job.targets[probe->target];
            if (this->probes[i].step >= this->step_count - (this->is_stopped || (this->fault.kind && is_clean)))
                continue;
            if (!probe->runs++) work_at_news = work_done;
            probe->clean_runs += is_clean;
            if (target->stamp != stamp && probe->is_entry != target->has_lines) target->stamp = stamp, target->runs++;
        }
}

/* The corpus */

static u8 bucket_of(u8 count) {
    return count < 4 ? 1 << (count - 1) : count < 8 ? 8 : count < 16 ? 16 : count < 32 ? 32 : count < 128 ? 64 : 128;
}

static u32 news[64];
static int news_count;

static bool has_news(void) {
    news_count = 0;
    for (u32 i = 0; i < touched_count; i++) {
        u32 feature = touched[i];
        /* Short of the change, it only matters whether the rest runs once, a few times or many. */
        u8 bucket = bucket_of(has_head ? hits[feature] : hits[feature] < 4 ? 1 : hits[feature] < 8 ? 4 : 8);
        if (!(bucket & ~known_hits[feature])) continue;
        if (!known_hits[feature] && feature % 2 == 0) work_at_news = work_done;
        known_hits[feature] |= bucket;
        if (news_count < COUNT(news)) news[news_count++] = feature << 8 | hits[feature];
    }
    return news_count;
}

static bool still_has_news(void) {
    for (int i = 0; i < news_count; i++)
        if (hits[news[i] >> 8] < (u8)news[i]) return false;
    return !reference()->fault.kind && !reference()->is_stopped;
}

static Scenario *lasting_scenario(const Scenario *scenario) {
    Scenario *copy = allocate(offsetof(Scenario, calls) + scenario->count * sizeof(Call), 1);
    copy_scenario(copy, scenario);
    EACH_ARGUMENT(copy, call, slot)
        if ((size_t)(call->arguments[slot].data.at - scratch) < sizeof scratch)
            call->arguments[slot].data = lasting_copy(call->arguments[slot].data);
    return copy;
}

/* A short text makes each later mutation likelier to land where it matters. */
static void trim_texts(Scenario *kept, bool was_in_change) {
    EACH_ARGUMENT(kept, call, slot) {
        Bytes *data = &call->arguments[slot].data;
        if (has_elements(&operation_of(call)->slots[slot]) || data->size < 4 || reference()->work > 50000) continue;
        for (int from_front = 0; from_front < 2; from_front++)
            for (u32 cut = data->size / 2, tries = 0; cut && cut < data->size && tries < 7; tries++) {
                Bytes whole = *data;
                *data = (Bytes){whole.at + from_front * cut, whole.size - cut};
                judge(kept);
                if (!still_has_news() || has_head != was_in_change) *data = whole;
                cut = MIN(data->size / 2, data->size == whole.size ? cut / 2 : cut);
            }
    }
}

static void keep(const Scenario *scenario) {
    static Scenario kept, shorter;
    copy_scenario(&kept, scenario);
    bool was_in_change = has_head;
    for (int place = kept.count - 1; place >= 0 && kept.count > 3 && reference()->work < 50000; place--) {
        copy_scenario(&shorter, &kept), remove_call(&shorter, place);
        judge(&shorter);
        if (still_has_news() && has_head == was_in_change) copy_scenario(&kept, &shorter);
    }
    trim_texts(&kept, was_in_change);
    is_harvesting = is_thorough = true;
    judge(&kept);
    is_harvesting = is_thorough = false;
    Entry *entry = &corpus[corpus_count < MAX_CORPUS ? (u32)corpus_count++ : below(MAX_CORPUS)];
    *entry = (Entry){lasting_scenario(&kept), reference()->work, .rarest_probe = NONE, .is_near = reference()->is_near};
    for (const Run *this = &after; has_head && this; this = this == &after && has_both ? &before : NULL)
        for (int i = 0; i < this->probe_count; i++) {
            int probe = this->probes[i].probe;
            if (entry->rarest_probe == NONE || job.probes[probe].runs < job.probes[entry->rarest_probe].runs)
                entry->rarest_probe = probe;
        }
    if (verdict_count && verdicts[verdict_count - 1].fault.kind == UNINITIALISED)
        consider(entry->scenario, verdicts[verdict_count - 1], signature_of(&verdicts[verdict_count - 1], &kept));
}

static void try_scenario(const Scenario *scenario) {
    static Verdict found[COUNT(verdicts)];
    u64 found_signatures[COUNT(verdicts)];
    judge(scenario);
    tally();
    int count = verdict_count;
    for (int i = 0; i < count; i++) found[i] = verdicts[i], found_signatures[i] = signature_of(&verdicts[i], scenario);
    if (!reference()->fault.kind && !reference()->is_stopped && !job.replaying && has_news()) keep(scenario);
    for (int i = 0; i < count; i++) consider(scenario, found[i], found_signatures[i]);
}

static double promise_of(const Entry *entry) {
    double promise = entry->is_near ? 4 : 1;
    if (entry->rarest_probe != NONE) {
        const Probe *probe = &job.probes[entry->rarest_probe];
        promise = (probe->is_entry ? 8 : 16) * MIN(1 + sqrt(runs_made / (probe->runs + 1.0)) / 2, 20);
    }
    return promise / (entry->picks + 1) / sqrt(entry->work + 2000.0) / (1 + entry->work / 50000.0);
}

/* Each allocation of the calls that run changed code fails in turn, and each short text is cut at each length. */
static void sweep(const Scenario *parent) {
    static Scenario child;
    int allocations[MAX_CALLS] = {0};
    for (const Step *each = after.steps; each < after.steps + after.step_count; each++)
        if (each->is_in_change && each->call->id)
            allocations[each->call - parent->calls] = MIN(each->allocations + 1, 40) * !!each->allocations;
    for (int place = 0; place < parent->count && !has_failure(parent); place++)
        for (int failing = 1; failing <= allocations[place]; failing++) {
            copy_scenario(&child, parent);
            child.calls[place].failing = failing;
            try_scenario(&child);
        }
    EACH_ARGUMENT(parent, call, slot) {
        const Param *param = &operation_of(call)->slots[slot];
        u32 size = call->arguments[slot].data.size;
        for (u32 cut = 1; has_data(param) && !has_elements(param) && cut <= MIN(size, 6); cut++) {
            copy_scenario(&child, parent);
            child.calls[call - parent->calls].arguments[slot].data.size -= cut;
            try_scenario(&child);
        }
    }
}

/* A parser compares its next character with each that may follow, so each of those is put at the end of a short text. */
static void extend_texts(const Scenario *parent, const bool *is_compared) {
    static Scenario child;
    EACH_ARGUMENT(parent, call, slot) {
        const Param *param = &operation_of(call)->slots[slot];
        Bytes data = call->arguments[slot].data;
        if (!has_data(param) || has_elements(param) || param->flags & (OUTPUT | UNSIZED) || !data.size ||
            data.size > 40)
            continue;
        for (int byte = 1; byte < 128; byte++) {
            if (!is_compared[byte]) continue;
            scratch_used = 0;
            start_draft(data), edit(draft_size, 0, &(u8){byte}, 1);
            copy_scenario(&child, parent);
            child.calls[call - parent->calls].arguments[slot].data = scratch_copy(draft, draft_size);
            try_scenario(&child);
        }
        return;
    }
}

static void mutate_entry(void) {
    static Scenario child;
    Entry *entry = &PICK(corpus, corpus_count);
    for (int tries = 0; tries < 6; tries++) {
        Entry *other = &PICK(corpus, corpus_count);
        if (promise_of(other) > promise_of(entry)) entry = other;
    }
    entry->picks++;
    const Scenario *parent = entry->scenario;
    comparison_count = compared_text_count = 0, path_length = MAX_PATH;
    memset(comparisons_at, 0, sizeof comparisons_at);
    watched_step = MAX_STEPS, judge(parent), watched_step = NONE;
    if (!entry->is_swept) {
        bool is_compared[128] = {false};
        for (const Comparison *each = comparisons; each < comparisons + comparison_count; each++)
            if (each->is_constant && each->left < 128 && (each->left >= ' ' || each->left == '\n'))
                is_compared[each->left] = true;
        bool is_worth_extending = entry->is_near || one_in(3);
        entry->is_swept = true;
        if (has_head) sweep(parent);
        if (is_worth_extending) extend_texts(parent, is_compared);
    }
    for (u64 tries = 0, limit = work_done + 2 * CALL_STEPS; tries < MUTATIONS && work_done < limit; tries++) {
        scratch_used = 0;
        copy_scenario(&child, parent);
        mutate(&child, PICK(corpus, corpus_count).scenario);
        try_scenario(&child);
    }
}

static void save_corpus(void) {
    FILE *file = fopen("corpus", "w");
    for (int i = 0; file && i < corpus_count; i++) {
        const Scenario *scenario = corpus[i].scenario;
        fwrite(&scenario->count, sizeof scenario->count, 1, file);
        for (const Call *call = scenario->calls; call < scenario->calls + scenario->count; call++) {
            fwrite(call, offsetof(Call, arguments), 1, file);
            for (const Argument *argument = call->arguments; argument < call->arguments + operation_of(call)->arity;
                 argument++)
                fwrite(argument, sizeof *argument, 1, file), fwrite(argument->data.at, 1, argument->data.size, file);
        }
    }
    if (file) fclose(file);
}

static void replay_corpus(void) {
    static Scenario scenario;
    FILE *file = fopen("corpus", "r");
    while (file && fread(&scenario.count, sizeof scenario.count, 1, file) == 1) {
        for (Call *call = scenario.calls; call < scenario.calls + scenario.count; call++) {
            if (fread(call, offsetof(Call, arguments), 1, file) != 1) die("corpus");
            for (Argument *argument = call->arguments; argument < call->arguments + operation_of(call)->arity;
                 argument++) {
                if (fread(argument, sizeof *argument, 1, file) != 1) die("corpus");
                argument->data.at = allocate(argument->data.size, 1);
                if (fread((u8 *)argument->data.at, 1, argument->data.size, file) != argument->data.size) die("corpus");
            }
        }
        try_scenario(&scenario);
    }
    if (file) fclose(file);
}

static void try_hint(const Hint *hint) {
    static Scenario scenario;
    for (int tries = 0; tries < 20; tries++) {
        scenario.count = scratch_used = 0;
        int place = add_call(&scenario, 0, hint->operation, 0, 0);
        if (!place || scenario.calls[place - 1].operation != hint->operation) continue;
        for (int slot = 0; slot < job.operations[hint->operation].arity; slot++)
            if (hint->slots[slot].given)
                scenario.calls[place - 1].arguments[slot] = (Argument){hint->slots[slot].value, hint->slots[slot].data};
        if (tries) add_call(&scenario, place, some_operation(ANY, 0), 0, 0);
        try_scenario(&scenario);
    }
}

static double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

/* Every changed line has run often, or every changed function has an example of what it now does. */
static bool is_well_known(void) {
    bool has_examples = true, is_covered = true;
    for (int i = 0; i < job.target_count; i++) has_examples &= job.targets[i].examples > 0;
    for (int i = 0; i < job.probe_count; i++) is_covered &= job.probes[i].runs >= WELL_RUN;
    return has_examples || (is_covered && job.has_base);
}

static void search(void) {
    static Scenario scenario;
    double deadline = seconds_now() + job.seconds;
    random_state = mix(job.seed, 1);
    work_limit = job.work;
    for (int i = 0; i < job.ignored_count; i++) *attempts_at(job.ignored[i]) = ATTEMPTS;
    for (int i = 0; i < job.hint_count; i++) try_hint(&job.hints[i]);
    replay_corpus();
    while (work_done < work_limit && seconds_now() < deadline) {
        /* It goes on for as long again as the last news took, and no less than its patience. */
        is_exhausted = work_done - work_at_news > MAX(job.patience, 2 * work_at_news) && runs_made > 2 * FIRST_RUNS;
        if ((is_exhausted |= work_done > job.work / 2 && is_well_known())) break;
        if (corpus_count && runs_made > FIRST_RUNS) mutate_entry();
        for (int i = 0; i < 4; i++) scratch_used = 0, generate(&scenario), try_scenario(&scenario);
    }
    save_corpus();
}
