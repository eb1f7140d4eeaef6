/* Greedy shrinking: any simpler scenario with the same verdict, and no more unusual arguments, takes its place. */

enum { SHRINK_WORK = 25000000 };

static bool is_arithmetic(Kind kind) { return kind == SIGNED_OVERFLOW || kind == BAD_SHIFT; }

static bool is_unusual_number(const Param *param, i64 value, Kind kind) {
    if (param->role == REAL || param->flags & FLOATING)
        return !(fabs(real_of(value)) < 1e7) || (kind == DIVISION_BY_ZERO && !real_of(value));
    if (kind == DIVISION_BY_ZERO && (!value || (value < 0 && param->flags & SIGNED)) &&
        !(param->flags & (CLOSED | CHARACTER)))
        return true;
    for (int i = 0; i < param->value_count; i++)
        if (param->values[i] == value) return false;
    if (param->flags & CLOSED || (param->flags & COUNTING && value < 0)) return true;
    if (param->flags & CHARACTER && param->size > 1) return value < -1 || value > 255;
    u64 magnitude = value < 0 && param->flags & SIGNED ? -(u64)value : (u64)value;
    return param->size > 1 && magnitude >= (is_arithmetic(kind) || param->size == 2 || kind == HANG ? 32767 : 1 << 24);
}

/* A null, a zero divisor or an extreme number. Any text or bytes are ordinary. */
static bool is_unusual(const Param *param, const Argument *argument, Kind kind) {
    if (argument->is_odd) return !(param->flags & NULLABLE);
    if (param->role == INTEGER || param->role == REAL) return is_unusual_number(param, argument->value, kind);
    if (!has_elements(param)) return false;
    for (u32 at = 0; at + param->size <= argument->data.size; at += param->size)
        if (is_unusual_number(param, element_at(param, argument->data.at + at), kind)) return true;
    return kind == DIVISION_BY_ZERO && param->partner != NONE && !own_count(param, argument);
}

#define EACH_ARGUMENT(scenario, call, slot)                                                                            \
    for (__typeof__(&(scenario)->calls[0]) call = (scenario)->calls; call < (scenario)->calls + (scenario)->count;     \
         call++)                                                                                                       \
        for (int slot = 0; slot < operation_of(call)->arity; slot++)

static int count_unusual(const Scenario *scenario, Kind kind) {
    int count = 0;
    EACH_ARGUMENT(scenario, call, slot)
        count += is_unusual(&operation_of(call)->slots[slot], &call->arguments[slot], kind);
    return count;
}

static Scenario smallest, trial;
static Verdict wanted;
static u64 shrink_limit;

static Scenario *new_trial(void) { return copy_scenario(&trial, &smallest), &trial; }

static bool shows(const Scenario *scenario) { return judge(scenario), verdict_like(&wanted); }

static bool accept_trial(void) {
    Kind kind = wanted.fault.kind;
    if (work_done > shrink_limit || count_unusual(&trial, kind) > count_unusual(&smallest, kind) || !shows(&trial))
        return false;
    copy_scenario(&smallest, &trial);
    return true;
}

static bool try_argument(int place, int slot, Argument argument) {
    new_trial()->calls[place].arguments[slot] = argument;
    return accept_trial();
}

static bool shrink_calls(void) {
    bool has_shrunk = false;
    for (int place = smallest.count - 1; place >= 0; place--) {
        remove_call(new_trial(), place);
        has_shrunk |= accept_trial();
    }
    for (int place = 0; place < smallest.count; place++) {
        const Call *call = &smallest.calls[place];
        while (place + 1 < smallest.count && call[1].operation == call->operation) { /* the same again is a loop */
            new_trial()->calls[place].repeats += call[1].repeats;
            remove_call(&trial, place + 1);
            if (!accept_trial()) break;
        }
        for (int failing = 0; failing < MIN(call->failing, 6); failing++)
            new_trial()->calls[place].failing = failing, has_shrunk |= accept_trial();
        if (call->counts_up) new_trial()->calls[place].counts_up = false, accept_trial();
        if (call->repeats > 1) new_trial()->calls[place].repeats = 1, has_shrunk |= accept_trial();
        for (int cut = call->repeats / 2; cut; cut /= 2)
            while (call->repeats > cut && (new_trial()->calls[place].repeats -= cut, accept_trial())) has_shrunk = true;
    }
    return has_shrunk;
}

static int intricacy_of(const Operation *operation) {
    return operation->length + 10 * operation->arity + 40 * !!types_taken_by(operation);
}

static bool simplify_makers(void) {
    bool has_shrunk = false;
    for (int place = 0; place < smallest.count; place++)
        for (int number = 0; number < job.operation_count; number++) {
            const Operation *old = operation_of(&smallest.calls[place]), *new = &job.operations[number];
            u64 common = (types_made_by(old) & types_made_by(new)) >> (UNKNOWN_TYPE + 1);
            if (!common || new->is_new > old->is_new || intricacy_of(new) >= intricacy_of(old)) continue;
            replace_call(new_trial(), place, number, true);
            has_shrunk |= accept_trial();
        }
    return has_shrunk;
}

static bool shrink_number(int place, int slot, const Param *param) {
    const Argument *argument = &smallest.calls[place].arguments[slot];
    Argument simpler = *argument;
    bool is_letter = param->flags & CHARACTER, is_real = param->role == REAL,
         is_listed = param->flags & CLOSED || param->role == CALLBACK;
    const i64 *choices = is_listed   ? param->values
                         : is_letter ? (const i64[]){'a', 'b', '0', ' '}
                                     : (const i64[]){0, 1, 2, 3};
    for (int i = 0; i < (is_listed ? MIN(param->value_count, 12) : 4); i++) {
        simpler.value = is_real ? bits_of(choices[i]) : choices[i];
        if (simpler.value == argument->value && !is_unusual(param, argument, wanted.fault.kind)) return false;
        if (simpler.value != argument->value && try_argument(place, slot, simpler)) return true;
    }
    if (is_listed || is_real || (is_letter && isprint(argument->value & 0xFF))) return false;
    bool is_negative = argument->value < 0 && param->flags & SIGNED, has_shrunk = false;
    if (is_negative && argument->value != -1 && (simpler.value = -1, try_argument(place, slot, simpler))) return true;
    u64 magnitude = is_negative ? -(u64)argument->value : (u64)argument->value;
    for (u64 cut = magnitude / 2; cut; cut /= 2) {
        simpler.value = is_negative ? argument->value + cut : argument->value - cut;
        has_shrunk |= try_argument(place, slot, simpler);
    }
    return has_shrunk;
}

static bool try_draft(int place, int slot) {
    Argument argument = smallest.calls[place].arguments[slot];
    argument.data = (Bytes){draft, draft_size};
    if (!try_argument(place, slot, argument)) return false;
    smallest.calls[place].arguments[slot].data = lasting_copy(argument.data);
    return true;
}

static void start_draft(Bytes data) { draft_size = 0, edit(0, 0, data.at, data.size); }

static bool shrink_data(int place, int slot, const Param *param) {
    const Bytes *data = &smallest.calls[place].arguments[slot].data;
    u32 size = has_elements(param) ? param->size : 1;
    bool has_shrunk = false;
    if (has_capacity(param) && data->size && try_argument(place, slot, (Argument){data->size / size})) return true;
    for (u32 cut = data->size / size; cut; cut = cut > 8 ? cut / 2 : cut - 1)
        for (u32 at = 0, stride = (cut > 8 || data->size > 80 ? cut : 1) * size;
             at + cut * size <= data->size && work_done < shrink_limit;) {
            start_draft(*data), edit(at, cut * size, NULL, 0);
            if (try_draft(place, slot)) has_shrunk = true;
            else at += stride;
        }
    return has_shrunk;
}

static void simplify_data(int place, int slot, const Param *param) {
    const Bytes *data = &smallest.calls[place].arguments[slot].data;
    for (u32 at = 0; has_elements(param) && at + param->size <= MIN(data->size, 512); at += param->size)
        for (int small = 0; small < 4; small++) {
            i64 value = param->flags & FLOATING ? bits_of(small) : small;
            if (element_at(param, data->at + at) == value) break;
            start_draft(*data);
            for (u32 same = at; same + param->size <= data->size; same += param->size) /* equal elements stay equal */
                if (!memcmp(data->at + same, data->at + at, param->size)) set_element(param, draft + same, value);
            if (try_draft(place, slot)) break;
        }
    for (u32 width = data->size; !has_elements(param) && width; width /= 4 - 2 * (width < 4))
        for (u32 at = 0; at < data->size && (width > 1 || data->size < 200) && work_done < shrink_limit; at += width) {
            start_draft(*data), memset(draft + at, 'a', MIN(width, data->size - at));
            if (!memcmp(draft, data->at, data->size) || try_draft(place, slot) || width > 1 || isalnum(data->at[at]))
                continue;
            draft[at] = param->flags & TEXTUAL ? '0' : 0;
            if (draft[at] != data->at[at]) try_draft(place, slot);
        }
}

static bool shrink_arguments(bool is_last) {
    bool has_shrunk = false;
    for (int place = 0; place < smallest.count; place++)
        for (int slot = 0; slot < operation_of(&smallest.calls[place])->arity; slot++) {
            const Param *param = &operation_of(&smallest.calls[place])->slots[slot];
            const Argument *argument = &smallest.calls[place].arguments[slot];
            Argument plain = *argument;
            plain.is_odd = false;
            if (param->role != OBJECT) plain.link = 0;
            else if (!plain.link) plain.link = some_link(&smallest, place, param->accepts, 0);
            if (param->flags & NULLABLE && (argument->is_odd || try_argument(place, slot, (Argument){.is_odd = true})))
                continue;
            if (argument->is_odd || (argument->link && param->role != OBJECT))
                has_shrunk |= try_argument(place, slot, plain);
            if (argument->is_odd) continue;
            if (is_last && has_data(param)) simplify_data(place, slot, param);
            else if (has_data(param)) has_shrunk |= shrink_data(place, slot, param);
            bool is_number = param->role == INTEGER || param->role == REAL || param->role == CALLBACK;
            if (!is_last && (is_number || (has_capacity(param) && !argument->data.size)))
                has_shrunk |= shrink_number(place, slot, param);
        }
    return has_shrunk;
}

/* Leaves the result in `smallest`, judged. Null if the verdict does not repeat. */
static const Verdict *shrink(const Scenario *scenario, const Verdict *verdict) {
    wanted = *verdict;
    copy_scenario(&smallest, scenario);
    shrink_limit = work_done + SHRINK_WORK;
    for (int round = 0; round < 5 && shrink_calls() | simplify_makers() | shrink_arguments(false); round++) {
    }
    shrink_limit += SHRINK_WORK / 4;
    shrink_arguments(true);
    if (shrink_calls() | shrink_arguments(false)) shrink_calls();
    judge(&smallest);
    return verdict_like(&wanted);
}
