/* Running a scenario on both versions, and saying what it shows. */

typedef enum {
    REGRESSION, /* the head faults where the base is clean */
    NEW_CODE,   /* the head faults, and the base cannot run it */
    OLDER,
    FIXED,
    DIFFERENCE
} Change;

typedef struct {
    Change change;
    Fault fault;
    u64 site;
    int culprit;
} Verdict;

static Run before, after, again;
static Verdict verdicts[MAX_BROKEN + 16];
static int verdict_count;
static bool has_both, has_head; /* which of the runs were made */
static bool is_thorough;        /* whether the head runs once more, on a heap with other leftovers */
static u64 work_done;

static const Run *reference(void) { return has_both || !has_head ? &before : &after; }

static void run_on(Run *this, Side *side, const Scenario *scenario, const Run *leader) {
    execute(this, side, scenario, leader);
    work_done += this->work;
    if (this->fault.kind != USE_AFTER_FREE && this->fault.kind != OVERLAP) return;
    const Step *last = &this->steps[this->fault.step];
    for (int slot = 0; slot < operation_of(last->call)->arity; slot++)
        operation_of(last->call)->slots[slot].minds_alias[side == &head] |= last->objects[slot] != NONE;
}

static bool is_odd(const Scenario *scenario) {
    for (const Call *call = scenario->calls; call < scenario->calls + scenario->count; call++)
        for (int slot = 0; slot < operation_of(call)->arity; slot++)
            if (call->arguments[slot].is_odd && !(operation_of(call)->slots[slot].flags & NULLABLE)) return true;
    return false;
}

static bool uses_new_code(const Scenario *scenario) {
    for (int i = 0; i < scenario->count; i++)
        if (operation_of(&scenario->calls[i])->is_new) return true;
    return !job.has_base;
}

/* Whether the fault may come from our own reading of a signature, which is then corrected.
 * `is_shared` says that no version is known to do without it. */
static bool is_our_mistake(const Run *faulty, const Scenario *scenario, bool is_shared) {
    const Fault *fault = &faulty->fault;
    bool was_blank = false, is_unset = fault->kind == UNINITIALISED || faulty->passing[UNINITIALISED].kind;
    for (const Step *each = faulty->steps; is_shared && is_unset && each < faulty->steps + faulty->step_count; each++)
        for (Param *param = operation_of(each->call)->slots; param < operation_of(each->call)->slots + MAX_SLOTS;
             param++)
            was_blank |= param->flags & BLANK, param->flags &= ~BLANK;
    if (was_blank || !fault->kind) return was_blank;
    if (fault->where == IN_RESULT && is_shared && (job.has_base || fault->kind == OUT_OF_BOUNDS))
        return operation_of(faulty->steps[fault->step].call)->slots[fault->block_slot].is_not_text = true;
    if (fault->where != IN_ARGUMENT) return false;
    if (fault->kind == INVALID_FREE) return is_shared;
    if (fault->block_slot == NONE) return true;
    Param *param = &operation_of(faulty->steps[fault->block_step].call)->slots[fault->block_slot];
    if (param->role != BUFFER) return param->role == FRESH && (is_shared || !fault->is_write);
    if (param->flags & OPAQUE && fault->offset < 0 && is_shared) return true; /* it looks for a header of its own */
    bool may_learn = !is_odd(scenario) && fault->offset >= 0, is_guessed = param->flags & GUESSED;
    if (is_shared && param->flags & TEXTUAL && !is_terminated(param) && !fault->is_write && !(param->flags & UNSIZED) &&
        (has_both || is_guessed))
        return param->needs_terminator |= may_learn, true;
    bool is_unsized =
        param->flags & UNSIZED && (fault->is_write || param->flags & OPAQUE || !(param->flags & TERMINATED));
    if (!is_unsized && !(is_shared && is_guessed)) return false;
    u32 most = param->flags & OPAQUE && !(param->flags & READ_ONLY) ? 1 << 18 : 1024;
    if (may_learn && param->room < most && fault->offset + fault->bytes <= (i64)most * param->size)
        param->room = param->room ? 4 * param->room : 16;
    return true;
}

/* A struct that the library neither made nor has taken up says nothing of what callers can bring about. */
static bool rests_on_invention(const Run *this) {
    for (const Step *each = this->steps; each < this->steps + this->step_count; each++)
        for (int slot = 0; slot < operation_of(each->call)->arity; slot++) {
            if (operation_of(each->call)->slots[slot].role != OBJECT || each->objects[slot] == NONE) continue;
            if (this->objects[each->objects[slot]].is_invented || this->objects[each->objects[slot]].is_zeroed)
                return true;
        }
    return false;
}

static bool is_unsafe(const Scenario *scenario, int calls) {
    for (int i = 0; i < MIN(calls, scenario->count); i++)
        if (operation_of(&scenario->calls[i])->is_unsafe) return true;
    return false;
}

static u64 site_of(const Side *side, const Fault *fault) {
    if (fault->kind == FACT || (fault->kind == ASSERTION && fault->where != BY_ABORT)) return fault->claim;
    if (fault->kind == HANG || !fault->frame_count) return fault->where;
    u64 site = function_at(side, fault->frames[0]);
    return fault->kind == LEAK && fault->frame_count > 1 ? mix(site, function_at(side, fault->frames[1])) : site;
}

/* Where the base has faulted, on any scenario with no null in it. New code that gets there did not put the fault there. */
static u64 older_sites[1024];

static u64 *older_site(Kind kind, u64 site) { return &older_sites[mix(kind, site) % COUNT(older_sites)]; }

static void note_older_faults(const Scenario *scenario) {
    const Fault *faults[] = {&before.fault, &before.passing[SIGNED_OVERFLOW], &before.passing[BAD_SHIFT]};
    for (int i = 0; i < COUNT(faults); i++)
        if (faults[i]->kind && faults[i]->frame_count && !is_odd(scenario))
            *older_site(faults[i]->kind, site_of(&base, faults[i])) = site_of(&base, faults[i]);
}

static void add_verdict(Change change, Fault fault) {
    if (verdict_count == COUNT(verdicts) || rests_on_invention(reference())) return;
    verdicts[verdict_count++] = (Verdict){change, fault, site_of(change == FIXED ? &base : &head, &fault), NONE};
}

static const Kind passing_kinds[] = {SIGNED_OVERFLOW, BAD_SHIFT, ASSERTION};

/* Where a result first holds the pattern of unset memory, or a branch first tests it. */
static Fault unset_use(const Run *this) {
    for (const Step *each = this->steps; each < this->steps + this->step_count; each++)
        for (int i = 0; i < each->seen_count; i++)
            if (each->seen[i].is_unset && !each->seen[i].is_unknown)
                return (Fault){UNINITIALISED, IN_RESULT, each - this->steps};
    Fault fault = this->passing[UNINITIALISED];
    fault.is_doubtful = this->differs_at == NONE;
    return has_unset_input ? (Fault){CLEAN} : fault;
}

static bool breaks(const Run *this, int claim) {
    for (int i = 0; i < this->broken_count; i++)
        if (this->broken[i].claim == claim) return true;
    return false;
}

static void judge_claims(void) {
    int last = after.step_count;
    for (int i = 0; i < COUNT(passing_kinds); i++)
        if (after.passing[passing_kinds[i]].kind) last = MIN(last, after.passing[passing_kinds[i]].step);
    for (int i = 0; i < after.broken_count && after.broken[i].step < last; i++) {
        int claim = after.broken[i].claim;
        bool base_failed =
            has_both && (before.fault.kind || before.is_stopped) && before.step_count - 1 <= after.broken[i].step;
        if (job.claims[claim].kind == ASSUMED || base_failed) continue;
        add_verdict(!has_both                ? NEW_CODE
                    : breaks(&before, claim) ? OLDER
                                             : REGRESSION,
                    (Fault){FACT, WILD, after.broken[i].step, claim});
    }
}

static void judge_alone(const Scenario *scenario) {
    if (is_our_mistake(&after, scenario, true) || !after.is_in_change) return;
    judge_claims();
    for (int i = 0; i < COUNT(passing_kinds); i++)
        if (after.passing[passing_kinds[i]].kind) return add_verdict(NEW_CODE, after.passing[passing_kinds[i]]);
    if (after.fault.kind) return add_verdict(NEW_CODE, after.fault);
    if (after.leak.kind) add_verdict(NEW_CODE, after.leak);
    if (unset_use(&after).kind) add_verdict(NEW_CODE, unset_use(&after));
}

/* Of the changed code that ran, the function whose running most often goes with something to report. */
static int culprit_of(int last_step) {
    int culprit = NONE;
    double least = 9;
    for (const Run *this = &after; this; this = this == &after && has_both ? &before : NULL)
        for (int i = 0; i < this->probe_count; i++) {
            const Probe *probe = &job.probes[this->probes[i].probe];
            double innocence = (probe->clean_runs + 1.0) / (probe->runs + 2.0) +
                               (probe->is_entry && job.targets[probe->target].has_lines);
            if (this->probes[i].step <= last_step && innocence < least) least = innocence, culprit = probe->target;
        }
    return culprit;
}

/* A fault that the run goes on from. True when the base is past trusting. */
static bool compare_passing(Fault old, Fault new, int base_end) {
    int head_end = after.step_count - (after.fault.kind || after.is_stopped);
    if (new.kind && !old.kind &&new.step < base_end) add_verdict(REGRESSION, new);
    if (new.kind &&old.kind &&old.step <= new.step) add_verdict(OLDER, new);
    if (old.kind && !new.kind &&old.step < head_end) return add_verdict(FIXED, old), true;
    return false;
}

static void judge_both(const Scenario *scenario) {
    bool is_apart = has_failure(scenario), base_ended = before.fault.kind || before.is_stopped;
    int base_end = !base_ended ? MAX_STEPS : is_apart ? 0 : before.step_count - 1; /* steps before it were clean */
    bool is_shared = after.fault.kind && after.fault.step >= base_end;
    if (is_our_mistake(&before, scenario, is_shared || (after.passing[UNINITIALISED].kind && !before.fault.kind)))
        return;
    if (!is_shared && is_our_mistake(&after, scenario, false)) return;
    judge_claims();
    bool is_base_undefined = false;
    for (int i = 0; i < COUNT(passing_kinds); i++)
        is_base_undefined |=
            compare_passing(before.passing[passing_kinds[i]], after.passing[passing_kinds[i]], base_end);
    is_base_undefined |= compare_passing(unset_use(&before), unset_use(&after), base_end);
    if (after.fault.kind && !is_shared && !is_base_undefined) add_verdict(REGRESSION, after.fault);
    if (is_shared && after.fault.kind == before.fault.kind) add_verdict(OLDER, after.fault);
    if (after.fault.kind || after.is_stopped) return;
    bool is_head_whole = after.differs_at == NONE && !after.passing[ASSERTION].kind;
    if (before.fault.kind && is_head_whole && (is_apart || after.step_count == before.step_count))
        add_verdict(FIXED, before.fault);
    if (!base_ended && after.leak.kind) add_verdict(before.leak.kind ? OLDER : REGRESSION, after.leak);
    if (!base_ended && before.leak.kind && !after.leak.kind && is_head_whole) add_verdict(FIXED, before.leak);
    for (int i = 0; i < verdict_count; i++)
        is_base_undefined |= verdicts[i].change == REGRESSION &&
                             (verdicts[i].fault.kind == SIGNED_OVERFLOW || verdicts[i].fault.kind == BAD_SHIFT);
    int culprit =
        after.differs_at == NONE || is_base_undefined || unset_use(&before).kind ? NONE : culprit_of(after.differs_at);
    if (culprit != NONE)
        verdicts[verdict_count++] = (Verdict){DIFFERENCE, {.step = after.differs_at}, culprit, culprit};
}

static bool depends_on_leftovers(const Run *first, const Scenario *scenario) {
    fill = 0;
    run_on(&again, first->side, scenario, first);
    fill = UNSET;
    return again.differs_at != NONE;
}

static void judge_leftovers(const Scenario *scenario) {
    if (after.fault.kind || after.is_stopped || after.is_starved ||
        (has_both && (before.fault.kind || before.is_stopped)))
        return;
    if (has_both && depends_on_leftovers(&before, scenario)) return;
    if (depends_on_leftovers(&after, scenario))
        add_verdict(has_both ? REGRESSION : NEW_CODE, (Fault){UNINITIALISED, IN_HEAP, again.differs_at});
}

static void judge(const Scenario *scenario) {
    while (touched_count) hits[touched[--touched_count]] = 0;
    stamp++;
    verdict_count = 0;
    has_both = has_head = false;
    if (uses_new_code(scenario)) {
        run_on(&after, &head, scenario, NULL);
        has_head = true;
        judge_alone(scenario);
    } else {
        run_on(&before, &base, scenario, NULL);
        note_older_faults(scenario);
        /* Up to the first changed function the two versions are one. */
        has_both = true;
        if (!before.is_in_change) return is_our_mistake(&before, scenario, true), (void)(has_both = false);
        run_on(&after, &head, scenario, &before);
        has_head = true;
        judge_both(scenario);
    }
    if (is_thorough && !has_unset_input) judge_leftovers(scenario);
}

static const Verdict *verdict_like(const Verdict *wanted) {
    for (const Verdict *verdict = verdicts; verdict < verdicts + verdict_count; verdict++) {
        if (verdict->change != wanted->change || verdict->fault.kind != wanted->fault.kind) continue;
        if (verdict->fault.kind == UNINITIALISED && verdict->fault.where != wanted->fault.where) continue;
        if (verdict->site == wanted->site && verdict->fault.is_doubtful <= wanted->fault.is_doubtful) return verdict;
    }
    return NULL;
}
