/* Ownership. Signatures do not show it, so it is read off the heap after each call: an object that another now reaches
 * is lent to it, and one whose block was freed is dead. Objects that reach one another are a family.
 * Every doubt takes a right away from the caller, since a misuse that only one version survives is a false alarm. */

enum { TEXT_TYPE, MEMORY_TYPE, UNKNOWN_TYPE }; /* pointers that are not the library's objects */

static int object_named(uint16_t link) {
    for (int i = 0; link && i < run->name_count; i++)
        if (run->names[i].link == link) return run->names[i].object;
    return NONE;
}

static void name_object(int slot, int object) {
    if (run->name_count == MAX_OBJECTS) return;
    run->names[run->name_count].link = link_to(step->call, slot);
    run->names[run->name_count++].object = object;
}

static int add_object(int slot, int type) {
    int number = run->object_count++;
    run->objects[number] =
        (Object){.type = type, .family = number, .source = NONE, .parent = NONE, .step = step - run->steps};
    return step->objects[slot] = number;
}

static bool is_usable(const Object *object) { return object->state == OWNED || object->state == LENT; }
static bool is_given(const Operation *operation, int slot) {
    return step->objects[slot] != NONE && run->objects[step->objects[slot]].step != step - run->steps;
}

static bool has_relative(const Operation *operation, int slot) {
    for (int other = 0; other < operation->arity; other++)
        if (other != slot && operation->slots[other].role == OBJECT && step->objects[other] != NONE &&
            run->objects[step->objects[other]].family == run->objects[step->objects[slot]].family)
            return true;
    return false;
}

/* An iterator or a node goes with its own container, and with no other of that type. */
static bool is_anothers_part(const Object *object, int container) {
    if (object->state != LENT || object->parent == NONE || object->parent == container) return false;
    return object->type != run->objects[container].type &&
           run->objects[object->parent].type == run->objects[container].type;
}

static bool is_permitted(const Operation *operation) {
    int first = NONE;
    for (int slot = 0; slot < operation->arity; slot++) {
        const Param *param = &operation->slots[slot];
        if (step->objects[slot] == NONE || param->role == BUFFER) continue;
        const Object *object = &run->objects[step->objects[slot]];
        bool is_stranger = object->state == LENT && !has_relative(operation, slot),
             changes = !(param->flags & READ_ONLY);
        if (is_stranger && (param->flags & DESTROYED || param->frees || param->role == POINTER_OUT)) return false;
        if (first == NONE) first = slot;
        else if ((is_stranger && changes) || is_anothers_part(object, step->objects[first])) return false;
        for (int other = first; other < slot; other++) {
            if (step->objects[other] == NONE || operation->slots[other].role == BUFFER) continue;
            const Object *earlier = &run->objects[step->objects[other]];
            bool either_changes = changes || !(operation->slots[other].flags & READ_ONLY);
            if (earlier->family == object->family && earlier->type == object->type && either_changes) return false;
            if (earlier->family == object->family && param->keeps && !(param->flags & DESTROYED) && !object->is_storage)
                return false;
        }
    }
    return true;
}

static void join(Object *holder, Object *held) {
    int old = held->family;
    for (int i = 0; i < run->object_count; i++)
        if (run->objects[i].family == old) run->objects[i].family = holder->family;
    held->state = LENT;
    held->parent = holder - run->objects;
}

static void bury(Object *object, State state) {
    bool was_owned = object->state == OWNED;
    object->state = state;
    for (Object *other = run->objects; was_owned && other < run->objects + run->object_count; other++)
        if (other->family == object->family && other->state == LENT) other->state = RETIRED;
}

/* Success codes vary. Most calls succeed, and one whose allocation failed does not. */
static bool has_succeeded(Operation *operation, bool may_vote) {
    const Param *result = &operation->slots[operation->arity];
    i64 value = step->slots[operation->arity];
    if (result->role == POINTER_OUT) return value;
    if (result->role != INTEGER) return true;
    if (result->flags & STATUS) return value == result->values[0];
    if (value < 0) return false;
    if (may_vote && abs(operation->votes) < 1000) operation->votes += (value ? 1 : -1) * (step->is_starved ? -8 : 1);
    return (value > 0) == (operation->votes > 0);
}

static bool is_all(const Object *storage, u8 byte) {
    const u8 *bytes = (u8 *)storage->pointer;
    u64 size = run->side->layouts[storage->type][0];
    return !size || (bytes[0] == byte && !memcmp(bytes, bytes + 1, size - 1));
}

/* A call such as `s = append(s, ...)` returns its argument, perhaps moved. */
static int rebound_by(const Operation *operation) {
    const Param *result = &operation->slots[operation->arity];
    u64 pointer = step->slots[operation->arity];
    for (int slot = 0; result->role == POINTER_OUT && pointer && slot < operation->arity; slot++) {
        if (operation->slots[slot].role != OBJECT || step->objects[slot] == NONE) continue;
        const Object *object = &run->objects[step->objects[slot]];
        bool has_moved = object->state == OWNED && is_freed(object->pointer) && !is_freed(pointer);
        if (object->type == result->type && (object->pointer == pointer || has_moved)) return step->objects[slot];
    }
    return NONE;
}

static void settle_new_objects(Operation *operation) {
    bool makes_storage = false;
    for (int slot = 0; slot < operation->arity; slot++)
        makes_storage |= operation->slots[slot].role == FRESH && step->objects[slot] != NONE &&
                         !is_all(&run->objects[step->objects[slot]], 0) &&
                         !is_all(&run->objects[step->objects[slot]], UNSET);
    step->succeeded = has_succeeded(operation, makes_storage);
    for (int slot = 0; slot <= operation->arity; slot++) {
        const Param *param = &operation->slots[slot];
        if (step->objects[slot] == NONE || is_given(operation, slot)) continue;
        Object *object = &run->objects[step->objects[slot]];
        if (object->is_storage) {
            bool is_made = step->succeeded && (slot == operation->arity || !is_all(object, UNSET));
            object->state = is_made ? OWNED : step->is_starved && job.has_base ? DEAD : RETIRED;
            object->is_invented = param->flags & INVENTED, object->is_zeroed = param->flags & ZEROED;
        } else if (object->pointer) {
            Block *block = block_at(&heap, object->pointer);
            bool is_new = block && block->step == object->step,
                 has_failed = slot < operation->arity && !step->succeeded &&
                              ((i64)step->slots[operation->arity] < 0 || step->is_starved);
            object->state = has_failed ? RETIRED : is_new ? OWNED : LENT;
            if (is_new && object->type <= MEMORY_TYPE && block->start != object->pointer) object->state = LENT;
        }
    }
}

/* A struct that is copied into another gives up what it owned, though nothing points to the struct itself. */
static bool has_lost_contents(const Object *object) {
    if (!object->is_storage || job.types[object->type].destructor == NONE) return false;
    const u64 *words = (u64 *)object->pointer;
    for (u64 i = 0; i < run->side->layouts[object->type][0] / 8; i++)
        if (holds(&heap, words[i]) && (is_marked(words[i]) || is_freed(words[i]))) return true;
    return false;
}

static void settle_holders(Operation *operation) {
    int involved = 0, owned = 0;
    for (int slot = 0; slot <= operation->arity; slot++)
        if (step->objects[slot] != NONE && is_usable(&run->objects[step->objects[slot]]))
            involved++, owned += run->objects[step->objects[slot]].state == OWNED;
    for (int slot = 0; involved > 1 && slot <= operation->arity; slot++) {
        if (step->objects[slot] == NONE || !is_usable(&run->objects[step->objects[slot]])) continue;
        Object *holder = &run->objects[step->objects[slot]];
        bool has_marked = false;
        for (int other = 0; other <= operation->arity; other++) {
            if (step->objects[other] == NONE) continue;
            Object *held = &run->objects[step->objects[other]];
            bool is_new = !is_given(operation, other);
            if (held->family == holder->family || !is_usable(held)) continue;
            if (held->state == LENT && is_new && is_given(operation, slot)) join(holder, held);
            if (held->state != OWNED) continue;
            if (!has_marked) mark++, reach(holder->pointer), finish_marking(), has_marked = true;
            if (!is_marked(held->pointer)) {
                if (!is_new && other > slot && has_lost_contents(held))
                    held->state = RETIRED, operation->slots[other].keeps = true;
                continue;
            }
            join(holder, held);
            if (!is_given(operation, slot)) holder->source = step->objects[other];
            else if (!is_new) operation->slots[other].keeps = true;
        }
    }
    /* What a global reaches, such as a cache's entry, is not the caller's to free. */
    bool has_marked = false;
    for (int slot = 0; owned && slot <= operation->arity; slot++) {
        if (step->objects[slot] == NONE || is_given(operation, slot)) continue;
        Object *object = &run->objects[step->objects[slot]];
        if (object->state != OWNED || object->type > MEMORY_TYPE) continue;
        if (!has_marked) mark++, reach_from_globals(), finish_marking(), has_marked = true;
        if (is_marked(object->pointer)) object->state = LENT;
    }
}

/* A name such as `close` does not always mean that nothing is left to free. */
static bool should_be_gone(const Object *object, const Param *param) {
    int destructor = job.types[object->type].destructor;
    if (object->is_pinned || object->state != OWNED) return false;
    return object->is_storage ? destructor == NONE || destructor == step->call->operation : param->frees;
}

static void settle_given_objects(Operation *operation, bool has_freed) {
    for (int slot = 0; slot < operation->arity; slot++) {
        Param *param = &operation->slots[slot];
        if (!is_given(operation, slot) || param->role == BUFFER) continue;
        Object *object = &run->objects[step->objects[slot]];
        if (!object->pointer || is_freed(object->pointer)) param->frees |= object->state == OWNED, bury(object, DEAD);
        else if (param->flags & DESTROYED) bury(object, should_be_gone(object, param) ? DEAD : RETIRED);
        else if (object->is_zeroed && !is_all(object, 0)) object->is_zeroed = false;
        if (!has_freed || param->flags & READ_ONLY) continue;
        for (Object *view = run->objects; view < run->objects + run->object_count; view++) {
            bool is_here = false;
            for (int other = 0; other <= operation->arity; other++)
                is_here |= step->objects[other] == view - run->objects;
            if (view->source == step->objects[slot] && !is_here && is_usable(view)) view->state = RETIRED;
        }
    }
    for (Object *object = run->objects; has_freed && object < run->objects + run->object_count; object++)
        if (object->state != DEAD && object->step != step - run->steps && is_freed(object->pointer)) bury(object, DEAD);
}

static void rebind(const Operation *operation, int number) {
    Object *object = &run->objects[number];
    /* The same pointer again may be one more reference to it. */
    object->is_pinned |= object->pointer == step->slots[operation->arity] && !job.types[object->type].is_text;
    object->pointer = step->slots[operation->arity];
    run->objects[step->objects[operation->arity]].pointer = 0;
    step->rebound = number;
}

static void settle(Operation *operation, bool has_freed) {
    int rebound = rebound_by(operation);
    if (rebound != NONE) rebind(operation, rebound);
    settle_new_objects(operation);
    settle_holders(operation);
    settle_given_objects(operation, has_freed);
}

/* The head's caller is the base's: it believes what held there. */
static void settle_as(Operation *operation, const Step *lead, const Run *leader) {
    if (lead->rebound != NONE && step->slots[operation->arity]) rebind(operation, lead->rebound);
    step->succeeded = lead->succeeded;
    for (int number = 0; number < lead->object_count; number++) {
        Object *object = &run->objects[number];
        const Param *param = NULL;
        for (int slot = 0; slot < operation->arity; slot++)
            if (step->objects[slot] == number && is_given(operation, slot)) param = &operation->slots[slot];
        bool was_dead = object->state == DEAD, is_gone = is_freed(object->pointer);
        bool is_handed_over = param && !(param->flags & DESTROYED) && (param->frees || param->keeps);
        if (!was_dead) object->state = lead->states[number];
        object->is_invented = leader->objects[number].is_invented;
        /* Whether a function that takes an object over also does so when it fails is for its author to say. */
        if (is_gone && object->state == OWNED && is_handed_over) run->is_doubtful = true;
        if (is_gone && object->state != OWNED && object->step != step - run->steps) object->state = DEAD;
    }
}

static void find_leak(void) {
    bool any_left = false;
    mark++;
    for (Object *object = run->objects; object < run->objects + run->object_count; object++) {
        bool is_held = object->state != DEAD && object->state != ABSENT;
        if (object->is_storage && !is_held) block_at(&arguments, object->pointer)->is_freed = true;
        any_left |= is_held && object->type > MEMORY_TYPE;
    }
    if (heap.live) {
        for (Object *object = run->objects; object < run->objects + run->object_count; object++)
            if (object->state != DEAD) reach(object->pointer);
        for (Block *block = arguments.blocks; block < arguments.blocks + arguments.count; block++)
            if (block->slot != NONE) reach(block->start);
        reach_from_globals();
        finish_marking();
    }
    Fault *leak = &run->leak;
    for (Block *block = heap.blocks; heap.live && block < heap.blocks + heap.count; block++) {
        if (block->is_freed || block->mark == mark) continue;
        if (!leak->kind)
            *leak = (Fault){LEAK, IN_HEAP, block->step}, memcpy(leak->frames, block->site, sizeof block->site);
        leak->bytes += block->size, leak->extent++;
    }
    for (int i = 0; i < opened_count && !any_left && leak->where != IN_HEAP; i++) {
        bool is_handed_out = opened[i].is_callers;
        for (Step *each = run->steps; each < run->steps + run->step_count; each++) {
            u64 result = each->slots[operation_of(each->call)->arity];
            is_handed_out |= result == (opened[i].stream ? (u64)opened[i].stream : (u64)opened[i].descriptor);
        }
        for (Symbol *variable = run->side->variables; variable < run->side->variables + run->side->variable_count;
             variable++)
            is_handed_out |=
                !!(opened[i].stream
                       ? memmem((void *)variable->start, variable->end - variable->start, &opened[i].stream, 8)
                       : memmem((void *)variable->start, variable->end - variable->start, &opened[i].descriptor, 4));
        if (is_handed_out) continue;
        if (!leak->kind)
            *leak = (Fault){LEAK, OF_DESCRIPTOR, opened[i].step},
            memcpy(leak->frames, opened[i].site, sizeof opened[i].site);
        leak->extent++;
    }
    while (leak->kind && leak->frame_count < 3 && leak->frames[leak->frame_count]) leak->frame_count++;
}
