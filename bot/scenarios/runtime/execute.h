/* Running one scenario on one version. A run that follows another makes that one's calls on the same objects, and
 * stops where a caller could first tell the two apart: from there on, its caller would have done something else. */

static u64 patience_factor = 1; /* multiplies the steps that a call may take */
static bool nulls_dangle;       /* a pointer to nothing stands in for each null, to see whether it was tested */
static int watched_step = NONE; /* MAX_STEPS is all of them */

static bool makes_object(const Param *param) { return param->role == FRESH || param->role == POINTER_OUT; }

static bool is_terminated(const Param *param) { return param->flags & TERMINATED || param->needs_terminator; }

static u32 own_count(const Param *param, const Argument *argument) {
    u32 count = argument->data.size / param->size;
    if (param->fixed) return param->fixed;
    if (param->flags & TERMINATED) count = count ? strnlen((char *)argument->data.at, count) : 0;
    if (!(param->flags & (READ_ONLY | TERMINATED)) && !count) count = MIN((u64)argument->value, MAX_DATA);
    return param->flags & UNSIZED && !(param->flags & TERMINATED) ? MAX(count, 1) : count;
}

static void measure_buffers(const Operation *operation) {
    const Argument *given = step->call->arguments;
    for (int slot = 0; slot < operation->arity; slot++) {
        const Param *param = &operation->slots[slot];
        if (param->role != BUFFER) continue;
        u32 count = given[slot].is_odd ? 0 : own_count(param, &given[slot]);
        if (step->objects[slot] != NONE) count = text_length(run->objects[step->objects[slot]].pointer);
        if (param->partner != NONE && operation->slots[param->partner].role != END)
            count = MIN((u64)count, (u64)largest(&operation->slots[param->partner]));
        step->counts[slot] = count;
    }
    for (int slot = 0; slot < operation->arity; slot++) {
        const Param *param = &operation->slots[slot];
        if (param->role != BUFFER) continue;
        u32 room = step->counts[slot] + is_terminated(param), longest = 0;
        if (param->partner != NONE) room = MAX(room, step->counts[operation->slots[param->partner].partner]);
        for (int other = 0; param->room && other < operation->arity; other++)
            if (operation->slots[other].role == BUFFER && other != slot) longest = MAX(longest, step->counts[other]);
        step->rooms[slot] = MAX(room, 1) + (param->room ? param->room + 4 * longest : 0);
    }
}

/* Finds its objects. False when the caller has none that it may pass. */
static bool prepare(const Call *call) {
    const Operation *operation = operation_of(call);
    step->call = call;
    if (run->object_count + operation->arity >= MAX_OBJECTS) return false;
    for (int slot = 0; slot <= operation->arity; slot++) {
        const Param *param = &operation->slots[slot];
        step->objects[slot] = NONE;
        if (slot == operation->arity || call->arguments[slot].is_odd) continue;
        int number = object_named(call->arguments[slot].link);
        const Object *object = &run->objects[number];
        bool fits = number != NONE && is_usable(object);
        if (fits && param->role == BUFFER)
            fits = job.types[object->type].is_text && text_length(object->pointer) != NONE;
        else if (fits) fits = param->accepts >> object->type & 1 && !(param->role == POINTER_OUT && object->is_storage);
        if (fits) step->objects[slot] = number;
        else if (param->role == OBJECT) return false;
    }
    measure_buffers(operation);
    return is_permitted(operation);
}

static u64 new_argument(int slot, u64 size, int byte, Bytes content) {
    Block *block = new_block(&arguments, size, byte);
    if (!block) stop_run();
    block->slot = slot;
    if (content.size) memcpy((void *)block->start, content.at, MIN(size, content.size));
    has_unset_input |= content.size && memchr(content.at, UNSET, content.size);
    return block->start;
}

/* Lines of the data, as an array of strings that ends with a null. */
static u64 new_texts(int slot, Bytes data) {
    u64 texts[9];
    u32 count = 0;
    for (const u8 *at = data.at, *end = at + strnlen(data.size ? (char *)at : "", data.size); at < end && count < 8;) {
        const u8 *stop = memchr(at, '\n', end - at) ?: end;
        texts[count++] = new_argument(slot, stop - at + 1, 0, (Bytes){at, stop - at});
        at = stop + 1;
    }
    texts[step->counts[slot] = count] = 0;
    return new_argument(slot, 8 * (count + 1), 0, (Bytes){(u8 *)texts, 8 * (count + 1)});
}

static u64 new_file(Role role, int slot, const Argument *argument) {
    int number = argument->value & 1;
    if (argument->data.size || !(argument->value & AS_IT_IS) || (role != PATH && !file_exists[number]))
        write_file(number, argument->data);
    if (role == PATH) return new_argument(slot, 6, 0, (Bytes){(u8 *)file_names[number], 6});
    return role == STREAM ? (u64)__wrap_fopen(file_names[number], "r+")
                          : (u64)__wrap_open(file_names[number], O_RDWR, 0);
}

static u64 value_for(const Operation *operation, int slot) {
    const Param *param = &operation->slots[slot];
    const Argument *argument = &step->call->arguments[slot];
    Bytes data = argument->data;
    u64 object = step->objects[slot] == NONE ? 0 : run->objects[step->objects[slot]].pointer;
    if (param->role == INTEGER || param->role == REAL) {
        has_unset_input |= memchr(&argument->value, UNSET, param->size) != NULL;
        return argument->value;
    }
    if (argument->is_odd && slot < operation->arity)
        return param->role == LENGTH ? argument->value : nulls_dangle && !(param->flags & NULLABLE) ? 64 : 0;
    switch (param->role) {
    case LENGTH: return step->counts[param->partner];
    case LENGTH_CELL: return new_argument(NONE, param->size, 0, (Bytes){(u8 *)&step->counts[param->partner], 4});
    case END: return step->slots[param->partner] + step->counts[param->partner] * param->size;
    case BUFFER:
        data.size = MIN(data.size, step->counts[slot] * param->size);
        return object ?: new_argument(slot, (u64)step->rooms[slot] * param->size, 0, data);
    case TEXTS: return new_texts(slot, data);
    case OBJECT: return object;
    case FRESH: {
        Object *storage = &run->objects[add_object(slot, param->type)];
        storage->is_storage = true;
        return storage->pointer =
                   new_argument(slot, run->side->layouts[param->type][0], param->flags & BLANK ? UNSET : 0, (Bytes){0});
    }
    case POINTER_OUT:
        if (!object) add_object(slot, param->type);
        return slot == operation->arity ? 0 : new_argument(NONE, 8, 0, (Bytes){(u8 *)&object, 8});
    case CALLBACK: {
        u64 behaviour[] = {argument->value, new_argument(slot, data.size + 1, 0, data), data.size};
        return new_argument(NONE, sizeof behaviour, 0, (Bytes){(u8 *)behaviour, sizeof behaviour});
    }
    case STREAM:
    case PATH:
    case DESCRIPTOR: return new_file(param->role, slot, argument);
    default: return 0;
    }
}

static __attribute__((noinline)) void enter_library(const Call *call) {
    stack_at_call = (u64)__builtin_frame_address(0);
    previous = errno = 0;
    member.start = NULL;
    is_watching = watched_step == MAX_STEPS || watched_step == step - run->steps;
    in_library = true;
    run->side->thunks[call->operation](step->slots);
    in_library = is_watching = false;
}

static void collect_pointers(const Operation *operation) {
    for (int slot = 0; slot <= operation->arity; slot++)
        if (operation->slots[slot].role == POINTER_OUT && step->objects[slot] != NONE)
            run->objects[step->objects[slot]].pointer =
                slot == operation->arity ? step->slots[slot] : *(u64 *)step->slots[slot];
}

/* A call is repeated only while that neither makes nor ends an object. */
static bool may_repeat(const Operation *operation) {
    for (int slot = 0; slot <= operation->arity; slot++) {
        const Param *param = &operation->slots[slot];
        if (param->flags & DESTROYED || param->role == FRESH || param->role >= CALLBACK ||
            (param->role == POINTER_OUT && slot < operation->arity))
            return false;
        if (step->objects[slot] == NONE) continue;
        const Object *object = &run->objects[step->objects[slot]];
        if (slot == operation->arity)
            return !object->pointer || step->rebound != NONE || !block_at(&heap, object->pointer);
        if (is_freed(object->pointer) || (slot && param->role == OBJECT && !(param->flags & READ_ONLY))) return false;
    }
    return true;
}

static void make_calls(Operation *operation, const Step *lead, u64 allowed) {
    const Call *call = step->call;
    failing = call->failing;
    steps_left = allowed;
    for (step->repeats = 1;; step->repeats++) {
        enter_library(call);
        collect_pointers(operation);
        if (step->repeats >= (lead ? lead->repeats : call->repeats)) break;
        int rebound = rebound_by(operation);
        if (rebound != NONE) rebind(operation, rebound);
        if (!may_repeat(operation) || (step->rebound != NONE && rebound == NONE)) break;
        for (int slot = 0; slot < operation->arity; slot++) {
            const Param *param = &operation->slots[slot];
            if (param->role == OBJECT && step->objects[slot] != NONE)
                step->slots[slot] = run->objects[step->objects[slot]].pointer;
            if (param->role == INTEGER && call->counts_up && !(param->flags & CLOSED))
                step->slots[slot] = narrowed(step->slots[slot] + 1, param->size, param->flags & SIGNED);
        }
    }
}

static u64 steps_allowed;

/* False when the run ends here. */
static bool take_step(const Step *lead, const Run *leader, bool obeys) {
    Operation *operation = operation_of(step->call);
    int number = run->step_count++, live = heap.live - heap.count;
    step->rebound = NONE;
    step->allocations = step->seen_count = step->steps = step->object_count = 0;
    step->is_starved = step->is_in_change = step->succeeded = step->reads_result = false;
    step->repeats = 1;
    steps_left = steps_allowed = patience_factor * MAX(CALL_STEPS, lead ? 20 * MIN(lead->steps, CALL_STEPS) : 0);
    /* Lengths come last, since they are those of other arguments. */
    for (int pass = 0; pass < 2; pass++)
        for (int slot = 0; slot <= operation->arity; slot++)
            if ((operation->slots[slot].role >= LENGTH && operation->slots[slot].role <= END) == pass)
                step->slots[slot] =
                    slot < operation->arity || makes_object(&operation->slots[slot]) ? value_for(operation, slot) : 0;
    make_calls(operation, obeys ? lead : NULL, steps_allowed);
    run->work += 40 + (step->steps = steps_allowed - steps_left);
    steps_allowed = steps_left;

    bool has_lead = lead && lead->object_count == run->object_count &&
                    (number < leader->step_count - 1 || !(leader->fault.kind || leader->is_stopped));
    if (obeys && has_lead && !run->is_starved) settle_as(operation, lead, leader);
    else settle(operation, heap.live - heap.count != live);
    for (int slot = 0; slot <= operation->arity; slot++)
        if (makes_object(&operation->slots[slot]) && step->objects[slot] != NONE)
            name_object(slot, slot == operation->arity && step->rebound != NONE ? step->rebound : step->objects[slot]);
    for (step->object_count = 0; step->object_count < run->object_count; step->object_count++)
        step->states[step->object_count] = run->objects[step->object_count].state;
    observe(operation);
    if (lead && (run->is_starved || lead->is_starved)) return !obeys; /* results say nothing when memory is short */
    if (has_lead && (run->differing = first_difference(lead)) != NONE) return run->differs_at = number, false;
    return true;
}

static void clean_up(void) {
    for (int number = run->object_count - 1; number >= 0 && run->step_count < MAX_STEPS; number--) {
        const Object *object = &run->objects[number];
        int destructor = job.types[object->type].destructor;
        if (object->state != OWNED || destructor == NONE || object->is_invented || object->is_zeroed) continue;
        if (run->side == &base && job.operations[destructor].is_new) continue;
        Call *call = &run->cleanup[run->step_count];
        call->operation = destructor, call->id = 0, call->repeats = 1, call->failing = 0;
        call->arguments[0] = (Argument){0};
        for (int i = 0; i < run->name_count; i++)
            if (run->names[i].object == number) call->arguments[0].link = run->names[i].link;
        step = &run->steps[run->step_count];
        if (prepare(call)) take_step(NULL, NULL, false);
    }
}

static bool has_failure(const Scenario *scenario) {
    for (int i = 0; i < scenario->count; i++)
        if (scenario->calls[i].failing) return true;
    return false;
}

/* With a failed allocation each version's caller must react to its own results, so only the calls before it compare. */
static void make_own_calls(const Scenario *scenario, const Run *leader) {
    for (int i = 0; i < scenario->count; i++) {
        step = &run->steps[run->step_count];
        if (!prepare(&scenario->calls[i])) continue;
        const Step *lead = leader && run->step_count < leader->step_count ? &leader->steps[run->step_count] : NULL;
        if (lead && (lead->call != step->call || run->is_starved)) lead = NULL, leader = NULL;
        if (!take_step(lead, leader, false)) return find_leak();
        if (lead && lead->is_starved) leader = NULL;
    }
    clean_up();
    find_leak();
}

static void follow(const Run *leader) {
    for (const Step *lead = leader->steps; lead < leader->steps + leader->step_count; lead++) {
        const Operation *operation = operation_of(lead->call);
        step = &run->steps[run->step_count];
        step->call = lead->call;
        memcpy(step->counts, lead->counts, sizeof step->counts);
        memcpy(step->rooms, lead->rooms, sizeof step->rooms);
        for (int slot = 0; slot <= operation->arity; slot++) {
            step->objects[slot] = lead->objects[slot] < run->object_count ? lead->objects[slot] : NONE;
            if (step->objects[slot] != NONE && !is_usable(&run->objects[step->objects[slot]])) stop_run();
        }
        if (take_step(lead, leader, true)) continue;
        if (run->differs_at == NONE) stop_run();
        for (Object *object = run->objects; object < run->objects + run->object_count; object++)
            if (object->state == DEAD || object->state == ABSENT) object->state = RETIRED;
        break;
    }
    find_leak();
}

static void execute(Run *this, Side *side, const Scenario *scenario, const Run *leader) {
    run = this;
    run->side = side;
    run->step_count = run->object_count = run->name_count = run->broken_count = run->probe_count = 0;
    run->fault.kind = run->leak.kind = run->leak.where = CLEAN;
    for (int kind = 0; kind < KINDS; kind++) run->passing[kind].kind = CLEAN;
    run->is_stopped = run->is_starved = run->is_in_change = run->is_near = run->is_doubtful = has_unset_input = false;
    run->differs_at = NONE;
    run->work = 150;
    run_stamp++;
    step = run->steps;
    deepest = steps_allowed = steps_left = 0;
    empty_arena(&heap);
    empty_arena(&arguments);
    reset_variables(side);
    reset_files();
    if (!sigsetjmp(escape, 0)) {
        leader && !has_failure(scenario) ? follow(leader) : make_own_calls(scenario, leader);
    } else {
        in_library = is_watching = false;
        claim_in_progress = NONE;
        unpoison_stack(deepest);
        run->work += steps_allowed - steps_left;
        if (steps_allowed != steps_left) step->steps = steps_allowed - steps_left;
    }
    run = NULL;
}
