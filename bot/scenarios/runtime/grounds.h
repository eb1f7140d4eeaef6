/* Whether the shrunk scenario's fault is the library's or its caller's. Each question is put by running it again with
 * one argument altered. docs/scenarios.md has the rules, and alarms.py turns a ground into a severity. */

typedef enum {
    NO_GROUND, /* misuse, or not this change's */
    ORDINARY,
    GUARDED, /* the base tested for the unusual value, or a new function's own checks let the value through */
    BY_TEXT,
    OWN_HEAP,
    SURVIVED, /* an unusual value that the base merely survived */
    UNCHECKED /* a value that a new function never claimed to take */
} Ground;

static bool is_grave(Ground ground) { return ground >= ORDINARY && ground <= OWN_HEAP; }

static u32 blamed[MAX_CALLS]; /* for each call, the slots whose values the fault needs */
static u64 like_faults[16];   /* where the sound version faults in the same way, on scenarios much like this one */
static int like_fault_count;

static Side *sound; /* the version without the fault */

static Turn first_path[MAX_PATH];
static int first_length;

static void watch_run(Side *side, const Scenario *scenario, int watched) {
    watched_step = watched, path_length = last_comparison.size = 0;
    run_on(&again, side, scenario, NULL);
    watched_step = NONE;
}

static void remember_path(void) { memcpy(first_path, path, (first_length = path_length) * sizeof *path); }

/* The turn at which the remembered path leaves the latest one. */
static const Turn *divergence(void) {
    for (int i = 0; i < MIN(first_length, path_length); i++)
        if (first_path[i].block != path[i].block) return &first_path[i];
    return NULL;
}

static bool is_large(u64 value, int size) {
    i64 number = narrowed(value, size, true);
    return number > 30000 || number < -30000 || (size == 8 && number < 0);
}

/* Whether it compares the value with a limit. A loop that happens to run no times is no such test. */
static bool is_test(const Turn *turn) {
    if (!turn) return false;
    const Comparison *last = &turn->last;
    if (turn->is_after_changed_test || (last->size && last->is_constant)) return true;
    return last->size && is_large(last->left, last->size) && is_large(last->right, last->size);
}

static Argument tamed(const Param *param, Argument argument, int small) {
    bool is_negative = param->flags & SIGNED && argument.value < -1000 && !(param->flags & COUNTING);
    argument.is_odd = false;
    if (param->role == REAL) argument.value = bits_of(small);
    else if (param->flags & CLOSED) argument.value = param->values[small % param->value_count];
    else if (param->role == INTEGER) argument.value = is_negative ? -small : small;
    else if (has_elements(param)) {
        draft_size = MAX(argument.data.size, (u32)param->size);
        for (u32 at = 0; at + param->size <= draft_size; at += param->size)
            set_element(param, draft + at, param->flags & FLOATING ? bits_of(small) : small);
        argument.data = scratch_copy(draft, draft_size);
    }
    return argument;
}

static bool faults_with(int place, int slot, Argument argument) {
    new_trial()->calls[place].arguments[slot] = argument;
    judge(&trial);
    const Run *faulty = wanted.change == FIXED ? &before : &after;
    return faulty->fault.kind || faulty->passing[wanted.fault.kind].kind || verdict_like(&wanted);
}

static bool is_tested_on_purpose(int place, int slot) {
    const Param *param = &operation_of(&smallest.calls[place])->slots[slot];
    Argument argument = smallest.calls[place].arguments[slot];
    watch_run(sound, &smallest, MAX_STEPS), remember_path();
    if (argument.is_odd && param->role != LENGTH) {
        nulls_dangle = true, watch_run(sound, &smallest, MAX_STEPS), nulls_dangle = false;
        return divergence() || (again.fault.kind && again.fault.kind != INVALID_FREE);
    }
    for (int small = 1; small < 8; small += 6) {
        new_trial()->calls[place].arguments[slot] = tamed(param, argument, small);
        watch_run(sound, &trial, MAX_STEPS);
        if (is_test(divergence())) return true;
    }
    return false;
}

/* A call that takes a number on trust, such as one that sets a length, corrupts its object: the fault comes later. */
static bool corrupts(int place, int slot) {
    const Operation *operation = operation_of(&smallest.calls[place]);
    const Param *param = &operation->slots[slot];
    if (param->role != INTEGER || param->flags & (CLOSED | CHARACTER) || !types_taken_by(operation)) return false;
    for (int tries = 0; tries < 24; tries++) {
        new_trial();
        if (tries > 1)
            trial.count = place + 1,
            add_call(&trial, trial.count, some_operation(USER, types_taken_by(operation)), 0, 0);
        if (trial.count <= place || trial.calls[place].id != smallest.calls[place].id || count_unusual(&trial, CLEAN))
            continue;
        Side *side = uses_new_code(&trial) ? &head : sound;
        run_on(&again, side, &trial, NULL);
        if (again.fault.kind && tries > 1) continue;
        int sound_steps = again.step_count - !!again.fault.kind;
        trial.calls[place].arguments[slot].value =
            fitted(param, trial.calls[place].arguments[slot].value + (tries % 2 ? 30 : 200));
        run_on(&again, side, &trial, NULL);
        const Fault *fault = &again.fault;
        if (fault->kind == OUT_OF_BOUNDS && fault->where == IN_HEAP && fault->step > place &&
            fault->step < sound_steps && !again.steps[place].allocations)
            return true;
    }
    return false;
}

static bool rests_on_corruption(const Fault *fault) {
    EACH_ARGUMENT(&smallest, call, slot)
        if (call - smallest.calls < fault->step && corrupts(call - smallest.calls, slot)) {
            operation_of(call)->is_unsafe = true;
            if (!operation_of(call)->is_entry) operation_of(call)->weight = 0;
            return true;
        }
    return false;
}

/* An argument that points into an object is only known to be allowed where the sound version never minds it. */
static bool has_doubtful_alias(Change change) {
    EACH_ARGUMENT(&smallest, call, slot) {
        const Param *param = &operation_of(call)->slots[slot];
        bool is_minded = change == NEW_CODE || change == OLDER || param->minds_alias[sound == &head];
        if (param->role == BUFFER && call->arguments[slot].link && is_minded) return true;
    }
    return false;
}

/* A `void *` may be meant for something of the library's own, whose pointers our bytes then stand for. */
static bool has_opaque_argument(void) {
    EACH_ARGUMENT(&smallest, call, slot) {
        const Param *param = &operation_of(call)->slots[slot];
        if (param->flags & OPAQUE && param->flags & UNSIZED && !call->arguments[slot].is_odd) return true;
    }
    return false;
}

static Ground ground_of_one_sided(const Fault *fault) {
    Ground ground = ORDINARY;
    EACH_ARGUMENT(&smallest, call, slot) {
        const Param *param = &operation_of(call)->slots[slot];
        if (fault->kind == FACT || !is_unusual(param, &call->arguments[slot], fault->kind)) continue;
        blamed[call - smallest.calls] |= 1u << slot;
        if (is_tested_on_purpose(call - smallest.calls, slot)) ground = MAX(ground, GUARDED);
        else if (param->role == LENGTH || (param->role == OBJECT && fault->kind == ASSERTION)) return NO_GROUND;
        else ground = SURVIVED;
    }
    /* An assertion that opens a function is how its author states a new condition. */
    bool is_condition = fault->kind == ASSERTION && fault->where != BY_ABORT &&
                        job.claims[fault->claim].kind == OPENING && fault->frame_count <= 2;
    return is_condition || (fault->kind != UNINITIALISED && fault->is_doubtful) ? SURVIVED : ground;
}

static bool needs_number(int place, int slot, const Param *param) {
    for (int small = wanted.fault.kind == DIVISION_BY_ZERO; small < 4; small++)
        if (!faults_with(place, slot, tamed(param, smallest.calls[place].arguments[slot], small))) return true;
    return false;
}

/* Whether values further out are turned away, so that the function claims to take this one. */
static bool has_own_check(int place, int slot, const Param *param) {
    Argument argument = smallest.calls[place].arguments[slot], far = argument;
    if (param->role != INTEGER) return false;
    bool is_negative = param->flags & SIGNED && argument.value < 0,
         is_zero = wanted.fault.kind == DIVISION_BY_ZERO && !argument.value;
    far.value = is_negative || (is_zero && param->flags & SIGNED) ? ~largest(param) : largest(param);
    if (far.value == argument.value || faults_with(place, slot, far) || after.is_starved) return false;
    watch_run(&head, &trial, place), remember_path();
    watch_run(&head, &smallest, place);
    return is_zero ? is_test(divergence()) : divergence() != NULL;
}

static bool needs_text(int place, int slot) {
    static const char *const others[] = {"", "a", "1", "aaaaaaaaaaaaaaaa"};
    Argument argument = smallest.calls[place].arguments[slot];
    for (int i = 0; i < COUNT(others); i++)
        if (argument.data = literal(others[i]), !faults_with(place, slot, argument)) return true;
    return false;
}

static Ground ground_of_new_code(const Fault *fault, const Call *faulty, bool is_starved) {
    Kind kind = fault->kind;
    if (kind == FACT) return ORDINARY;
    if (kind == ASSERTION &&
        (fault->where == BY_ABORT || (job.claims[fault->claim].kind == OPENING && fault->frame_count <= 2)))
        return NO_GROUND;
    if (kind == LEAK || (is_starved && kind == NULL_POINTER)) return OWN_HEAP;
    bool is_wild = fault->where == WILD && (kind == OUT_OF_BOUNDS || kind == NULL_POINTER || kind == INVALID_FREE);
    if (is_wild && has_opaque_argument()) return NO_GROUND;
    bool is_unchecked = false, is_guarded = false, is_by_text = false;
    EACH_ARGUMENT(&smallest, call, slot) {
        const Param *param = &operation_of(call)->slots[slot];
        int place = call - smallest.calls;
        bool is_letter = param->role == INTEGER && param->flags & CHARACTER && param->size == 1;
        if (param->flags & OPAQUE && param->flags & UNSIZED) continue;
        if (is_letter || (has_data(param) && !has_elements(param))) {
            bool is_near = call == faulty || fault->is_write || fault->where == IN_ARGUMENT;
            is_by_text |= is_near && (fault->where == IN_ARGUMENT ||
                                      (is_letter ? needs_number(place, slot, param) : needs_text(place, slot)));
        } else if (param->role == INTEGER || param->role == REAL || has_elements(param)) {
            if (!is_unusual(param, &call->arguments[slot], kind) &&
                (param->flags & CLOSED || !needs_number(place, slot, param)))
                continue;
            blamed[place] |= 1u << slot;
            *(has_own_check(place, slot, param) ? &is_guarded : &is_unchecked) = true;
        }
    }
    if (is_unchecked) return UNCHECKED;
    if (is_guarded || is_by_text) return is_guarded ? GUARDED : BY_TEXT;
    bool is_own = kind == UNINITIALISED || kind == USE_AFTER_FREE || kind == DOUBLE_FREE || kind == INVALID_FREE ||
                  (fault->where == IN_HEAP && fault->is_write && fault->offset >= 0) ||
                  (fault->where == IN_ARGUMENT && fault->offset >= fault->extent);
    return is_own ? OWN_HEAP : UNCHECKED;
}

static bool has_fault_like(const Run *this, Kind kind, u64 site) {
    const Fault *faults[] = {&this->fault, &this->passing[kind], &this->leak};
    for (int i = 0; i < COUNT(faults); i++)
        if (faults[i]->kind == kind && site_of(this->side, faults[i]) == site) return true;
    return false;
}

/* One allocation more or fewer shifts which is the n-th, so the other version gets each of its own to fail. */
static bool fails_alike_when_starved(void) {
    for (int place = 0; place < smallest.count; place++)
        for (int failing = 1; smallest.calls[place].failing && failing < 200; failing++) {
            new_trial()->calls[place].failing = failing;
            run_on(&again, sound, &trial, NULL);
            if (has_fault_like(&again, wanted.fault.kind, wanted.site)) return true;
            if (!again.is_starved) break;
        }
    return false;
}

/* A call that never checked its argument faults at one size in the base, and at another in the head. */
static void look_for_like_faults(int operation, u64 function) {
    u64 limit = work_done + SHRINK_WORK / 4;
    for (int tries = 0; tries < 1500 && work_done < limit && like_fault_count < COUNT(like_faults); tries++) {
        size_t used = scratch_used;
        new_trial();
        do one_in(6) ? mutate_once(&trial, &smallest) : change_argument(&trial, some_place(&trial));
        while (trial.count && one_in(2));
        scratch_used = used;
        if (uses_new_code(&trial) || is_unsafe(&trial, trial.count - 1) ||
            count_unusual(&trial, wanted.fault.kind) > count_unusual(&smallest, wanted.fault.kind))
            continue;
        if (has_failure(&trial) != has_failure(&smallest)) continue;
        run_on(&again, sound, &trial, NULL);
        const Fault *fault = again.fault.kind ? &again.fault : &again.passing[wanted.fault.kind];
        if (fault->kind != wanted.fault.kind || !fault->frame_count ||
            function_at(sound, fault->frames[0]) != function || again.steps[fault->step].call->operation != operation)
            continue;
        bool is_known = false;
        for (int i = 0; i < like_fault_count; i++) is_known |= like_faults[i] == fault->frames[0];
        if (!is_known) like_faults[like_fault_count++] = fault->frames[0];
    }
}

static bool faults_without_new_code(void) {
    if (wanted.fault.kind != FACT && wanted.site && *older_site(wanted.fault.kind, wanted.site) == wanted.site)
        return true;
    new_trial();
    for (int place = trial.count - 1; place >= 0; place--)
        if (operation_of(&trial.calls[place])->is_new) remove_call(&trial, place);
    run_on(&again, &head, &trial, NULL);
    return has_fault_like(&again, wanted.fault.kind, wanted.site);
}

static bool really_hangs(Side *side) {
    patience_factor = HANG_FACTOR;
    run_on(&again, side, &smallest, NULL);
    patience_factor = 1;
    return again.fault.kind == HANG;
}

static bool is_in_changed_function(const Fault *fault) {
    return fault->frame_count && head.nearness[fault->frames[0] - head.code] == CHANGED;
}

/* The runs of `smallest` are spoilt afterwards. */
static Ground ground_of(Verdict verdict) {
    const Fault *fault = &verdict.fault;
    const Call *faulty = (verdict.change == FIXED ? &before : &after)->steps[fault->step].call;
    bool is_starved = after.is_starved;
    int operation = faulty->operation;
    memset(blamed, 0, sizeof blamed);
    like_fault_count = 0;
    sound = verdict.change == FIXED ? &head : &base;
    if (fault->kind == HANG && !really_hangs(verdict.change == FIXED ? &base : &head)) return NO_GROUND;
    if (verdict.change != DIFFERENCE && fault->kind != FACT && rests_on_corruption(fault)) return NO_GROUND;
    if (verdict.change != DIFFERENCE && has_doubtful_alias(verdict.change)) return NO_GROUND;
    switch (verdict.change) {
    case REGRESSION:
    case FIXED: {
        if (fails_alike_when_starved()) return NO_GROUND;
        if (fault->kind != FACT && fault->kind != LEAK && fault->kind != HANG && fault->frame_count)
            look_for_like_faults(operation, function_at(sound == &base ? &head : &base, fault->frames[0]));
        if (has_doubtful_alias(verdict.change)) return NO_GROUND; /* as those runs may have shown */
        Ground ground = ground_of_one_sided(fault);
        /* A fix is only claimed where its author meant one, and more room or another layout is none. */
        return verdict.change == FIXED && !is_grave(ground) && !is_arithmetic(fault->kind) ? NO_GROUND : ground;
    }
    case DIFFERENCE: return count_unusual(&smallest, fault->kind) ? SURVIVED : ORDINARY;
    case NEW_CODE:
        return job.has_base && faults_without_new_code() ? NO_GROUND : ground_of_new_code(fault, faulty, is_starved);
    default: {
        if ((is_odd(&smallest) || is_starved) && fault->kind != FACT) return NO_GROUND;
        Ground ground = ground_of_new_code(fault, faulty, is_starved);
        return is_grave(ground) ? ground : NO_GROUND;
    }
    }
}
