/* Making and mutating scenarios. A call that needs an object is linked to an earlier call that makes one. */

static u64 types_made_by(const Operation *operation) {
    u64 types = 0;
    for (int slot = 0; slot <= operation->arity; slot++)
        if (makes_object(&operation->slots[slot])) types |= 1ull << operation->slots[slot].type;
    return types;
}

static u64 types_taken_by(const Operation *operation) {
    u64 types = 0;
    for (int slot = 0; slot < operation->arity; slot++)
        if (operation->slots[slot].role == OBJECT && !(operation->slots[slot].flags & NULLABLE))
            types |= operation->slots[slot].accepts;
    return types;
}

static bool destroys(const Operation *operation) {
    for (int slot = 0; slot < operation->arity; slot++)
        if (operation->slots[slot].flags & DESTROYED) return true;
    return false;
}

typedef enum { ANY, ENTRY, MAKER, PLAIN_MAKER, USER } Need;

/* By weight. A maker of some types, or a user of them; a plain maker needs none of them itself. */
static int some_operation(Need need, u64 types) {
    int chosen = NONE;
    u32 total = 0;
    for (int i = 0; i < job.operation_count; i++) {
        const Operation *operation = &job.operations[i];
        if (need == ENTRY && !operation->is_entry) continue;
        if ((need == MAKER || need == PLAIN_MAKER) && !(types_made_by(operation) & types)) continue;
        if (need == PLAIN_MAKER && types_taken_by(operation) & types) continue;
        if (need == USER && (!(types_taken_by(operation) & types) || destroys(operation))) continue;
        /* One that we seldom call properly is a waste of runs. */
        u32 weight =
            8.0 * operation->weight * (operation->calls + 20) / (operation->calls + 20 + 8.0 * operation->faults);
        total += weight;
        if (below(total) < weight) chosen = i;
    }
    return chosen;
}

static uint16_t free_id(const Scenario *scenario) {
    uint16_t highest = 0;
    for (int i = 0; i < scenario->count; i++) highest = MAX(highest, scenario->calls[i].id);
    for (uint16_t id = highest < 2000 ? highest + 1 : 1;; id++) {
        bool is_used = false;
        for (int i = 0; i < scenario->count; i++) is_used |= scenario->calls[i].id == id;
        if (!is_used) return id;
    }
}

static void insert_call(Scenario *scenario, int place, const Call *call) {
    memmove(&scenario->calls[place + 1], &scenario->calls[place], (scenario->count++ - place) * sizeof(Call));
    scenario->calls[place] = *call;
    scenario->calls[place].id = 0;
    scenario->calls[place].id = free_id(scenario);
}

/* Later objects are likelier. */
static uint16_t some_link(const Scenario *scenario, int before, u64 types, uint16_t except) {
    uint16_t chosen = 0;
    u32 total = 0;
    for (int i = 0; i < before; i++) {
        const Operation *operation = operation_of(&scenario->calls[i]);
        for (int slot = 0; slot <= operation->arity; slot++) {
            if (!makes_object(&operation->slots[slot]) || !(types >> operation->slots[slot].type & 1)) continue;
            if (link_to(&scenario->calls[i], slot) == except) continue;
            total += 4 + i;
            if (below(total) < 4u + i) chosen = link_to(&scenario->calls[i], slot);
        }
    }
    return chosen;
}

static u64 text_types(void) {
    u64 types = 0;
    for (int type = 0; type < job.type_count; type++) types |= (u64)job.types[type].is_text << type;
    return types;
}

/* Keys, names and paths only matter when they recur. */
static void borrow_value(const Scenario *scenario, const Param *param, Argument *argument) {
    for (int tries = 0; scenario->count && tries < 4; tries++) {
        const Call *call = &PICK(scenario->calls, scenario->count);
        int slot = below(MAX(operation_of(call)->arity, 1));
        const Param *other = &operation_of(call)->slots[slot];
        if (slot >= operation_of(call)->arity) continue;
        if (param->role == INTEGER && !(param->flags & CLOSED) && (other->role == INTEGER || other->role == BUFFER)) {
            i64 value = other->role == BUFFER ? own_count(other, &call->arguments[slot]) : call->arguments[slot].value;
            argument->value = fitted(param, value + (one_in(3) ? (i64)below(3) - 1 : 0));
            return;
        }
        if (param->role == BUFFER && other->role == BUFFER && other->size == param->size &&
            call->arguments[slot].data.size) {
            argument->data = call->arguments[slot].data;
            return;
        }
    }
}

static int add_call(Scenario *scenario, int place, int number, int depth, uint16_t subject);

/* Calls that the project's own code makes after this one, or any that use its object. Gives the place after them. */
static int add_sequel(Scenario *scenario, int place, int depth) {
    const Call *call = &scenario->calls[place - 1];
    u64 types = types_made_by(operation_of(call));
    uint16_t subject = some_link(scenario, place, types, 0);
    for (int last = call->operation; types && !one_in(depth ? 2 : 3);) {
        const Operation *operation = &job.operations[last];
        last = operation->follower_count && !one_in(3) ? PICK(operation->followers, operation->follower_count)
                                                       : some_operation(USER, types);
        if (last == NONE || destroys(&job.operations[last])) break;
        place = add_call(scenario, place, last, depth + 1, subject);
    }
    return place;
}

static bool fits_link(const Scenario *scenario, uint16_t link, u64 types) {
    for (int i = 0; link && i < scenario->count; i++)
        if (scenario->calls[i].id == link / 32)
            return types >> operation_of(&scenario->calls[i])->slots[link % 32].type & 1;
    return false;
}

/* With the calls that make its objects. Gives the place after it. */
static int add_call(Scenario *scenario, int place, int number, int depth, uint16_t subject) {
    if (number == NONE || depth > 4) return place;
    const Operation *operation = &job.operations[number];
    Call call = {number, .repeats = 1};
    uint16_t taken = 0;
    for (int slot = 0; slot < operation->arity; slot++) {
        const Param *param = &operation->slots[slot];
        Argument *argument = &call.arguments[slot];
        *argument = new_value(param);
        if (!(param->flags & OUTPUT) && one_in(4)) borrow_value(scenario, param, argument);
        if (param->role == POINTER_OUT && param->flags & UPDATED)
            argument->link = some_link(scenario, place, param->accepts, 0);
        if (param->role != OBJECT) continue;
        if (fits_link(scenario, subject, param->accepts)) argument->link = subject, argument->is_odd = subject = 0;
        else if (!one_in(taken ? 2 : 8)) argument->link = some_link(scenario, place, param->accepts, taken);
        if (argument->is_odd || (!argument->link && param->flags & NULLABLE && depth > 1)) argument->is_odd = true;
        else if (!argument->link) {
            int start = place;
            place =
                add_call(scenario, place, some_operation(depth > 1 || !one_in(4) ? PLAIN_MAKER : MAKER, param->accepts),
                         depth + 1, 0);
            if (place == start) return place;
            const Call *maker = &scenario->calls[place - 1];
            for (int made = 0; made <= operation_of(maker)->arity; made++)
                if (makes_object(&operation_of(maker)->slots[made]) &&
                    param->accepts >> operation_of(maker)->slots[made].type & 1)
                    argument->link = link_to(maker, made);
            if (depth < 2) place = add_sequel(scenario, place, depth);
        }
        taken = argument->link;
    }
    if (scenario->count == MAX_CALLS) return place;
    insert_call(scenario, place, &call);
    return place + 1;
}

/* Those who used its objects use the one that it was given, if that fits. */
static void remove_call(Scenario *scenario, int place) {
    Call removed = scenario->calls[place];
    memmove(&scenario->calls[place], &scenario->calls[place + 1], (--scenario->count - place) * sizeof(Call));
    for (Call *call = scenario->calls + place; call < scenario->calls + scenario->count; call++)
        for (int slot = 0; slot < operation_of(call)->arity; slot++) {
            Argument *argument = &call->arguments[slot];
            if (!argument->link || argument->link / 32 != removed.id) continue;
            u64 types = operation_of(call)->slots[slot].accepts;
            argument->link = 0;
            for (int given = operation_of(&removed)->arity - 1; given >= 0; given--)
                if (fits_link(scenario, removed.arguments[given].link, types))
                    argument->link = removed.arguments[given].link;
            if (!argument->link && operation_of(call)->slots[slot].role == OBJECT)
                argument->link = some_link(scenario, call - scenario->calls, types, 0);
        }
}

/* Another function in its place, with the arguments that still fit and the same users. */
static void replace_call(Scenario *scenario, int place, int number, bool is_plain) {
    Call *call = &scenario->calls[place], old = *call;
    const Operation *from = operation_of(&old), *to = &job.operations[number];
    u32 used = 0;
    call->operation = number;
    for (int slot = 0; slot < to->arity; slot++) {
        const Param *param = &to->slots[slot];
        call->arguments[slot] = is_plain ? (Argument){param->value_count ? param->values[0] : 0} : new_value(param);
        if (param->role == OBJECT) call->arguments[slot].link = some_link(scenario, place, param->accepts, 0);
        for (int other = 0; other < from->arity; other++) {
            const Param *given = &from->slots[other];
            if (used >> other & 1 || given->role != param->role || given->size != param->size ||
                given->accepts != param->accepts)
                continue;
            if ((given->flags ^ param->flags) & (CLOSED | SIGNED | OUTPUT) || param->role == CALLBACK) continue;
            call->arguments[slot] = old.arguments[other], used |= 1u << other;
            break;
        }
    }
    for (Call *user = call + 1; user < scenario->calls + scenario->count; user++)
        for (Argument *argument = user->arguments; argument < user->arguments + operation_of(user)->arity; argument++) {
            if (!argument->link || argument->link / 32 != old.id) continue;
            int type = from->slots[argument->link % 32].type;
            argument->link = 0;
            for (int slot = 0; slot <= to->arity; slot++)
                if (makes_object(&to->slots[slot]) && to->slots[slot].type == type)
                    argument->link = link_to(call, slot);
        }
}

static void generate(Scenario *scenario) {
    scenario->count = 0;
    if (one_in(4)) add_call(scenario, 0, some_operation(ANY, 0), 0, 0);
    do {
        int place = add_call(scenario, scenario->count, some_operation(ENTRY, 0), 0, 0);
        if (place && one_in(2)) add_sequel(scenario, place, 1);
    } while (one_in(3));
    while (one_in(2)) add_call(scenario, scenario->count, some_operation(ANY, 0), 0, 0);
}

static void make_odd(const Scenario *scenario, Call *call, int slot) {
    const Param *param = &operation_of(call)->slots[slot];
    Argument *argument = &call->arguments[slot];
    if (param->role <= REAL || param->role == END || param->role == DESCRIPTOR || param->flags & BY_VALUE) return;
    /* Without a base nothing says that a function takes a null. */
    argument->is_odd = !argument->is_odd && (param->flags & NULLABLE || !uses_new_code(scenario));
    if (param->role == LENGTH)
        argument->value =
            fitted(param, param->flags & SIGNED && one_in(2) ? -1 - (i64)below(2) : extreme_number(param) | 1 << 30);
}

static void change_argument(Scenario *scenario, int place) {
    Call *call = &scenario->calls[place];
    const Operation *operation = operation_of(call);
    if (!operation->arity) return;
    int slot = below(operation->arity);
    if (one_in(operation->slots[slot].flags & NULLABLE ? 6 : 40)) return make_odd(scenario, call, slot);
    for (int tries = 0; tries < 3 && !has_data(&operation->slots[slot]) && operation->slots[slot].role > REAL; tries++)
        slot = below(operation->arity);
    const Param *param = &operation->slots[slot];
    Argument *argument = &call->arguments[slot];
    if (argument->is_odd && one_in(2)) argument->is_odd = false;
    if (param->role == OBJECT || param->flags & UPDATED) argument->link = some_link(scenario, place, param->accepts, 0);
    else if (param->role == BUFFER && param->flags & READ_ONLY && param->size == 1 && one_in(argument->link ? 2 : 24))
        argument->link = argument->link ? 0 : some_link(scenario, place, text_types(), 0);
    else if (one_in(10)) borrow_value(scenario, param, argument);
    else if (param->role != LENGTH) change_value(param, argument);
}

static int some_place(const Scenario *scenario) {
    int place = below(scenario->count), other = below(scenario->count);
    for (int slot = 0; slot < operation_of(&scenario->calls[place])->arity; slot++) {
        const Param *param = &operation_of(&scenario->calls[place])->slots[slot];
        if (has_data(param) || param->role == INTEGER) return place;
    }
    return other;
}

static void append_scenario(Scenario *scenario, const Scenario *other) {
    uint16_t ids[MAX_CALLS];
    for (int i = 0; i < other->count && scenario->count < MAX_CALLS; i++) {
        Call call = other->calls[i];
        for (Argument *argument = call.arguments; argument < call.arguments + operation_of(&call)->arity; argument++) {
            uint16_t link = argument->link;
            argument->link = 0;
            for (int j = 0; link && j < i; j++)
                if (other->calls[j].id == link / 32) argument->link = ids[j] * 32 + link % 32;
        }
        insert_call(scenario, scenario->count, &call);
        ids[i] = scenario->calls[scenario->count - 1].id;
    }
}

/* With other keys, and with items of its own for a container to hold. */
static void add_copy(Scenario *scenario, int place, Call call) {
    const Operation *operation = operation_of(&call);
    for (int slot = 0; slot < operation->arity; slot++) {
        const Param *param = &operation->slots[slot];
        Argument *argument = &call.arguments[slot];
        for (int maker = 0; param->keeps && maker < place && scenario->count < MAX_CALLS - 1; maker++) {
            if (scenario->calls[maker].id != argument->link / 32) continue;
            Call made = scenario->calls[maker];
            insert_call(scenario, place, &made);
            argument->link = link_to(&scenario->calls[place++], argument->link % 32);
            break;
        }
        bool is_key = param->role == BUFFER && param->size == 1 && !(param->flags & OUTPUT) && argument->data.size < 8;
        if (is_key && !one_in(4)) argument->data = scratch_copy(&(u8){'a' + below(26)}, 1);
    }
    insert_call(scenario, place, &call);
    if (one_in(2)) change_argument(scenario, place);
}

static void mutate_once(Scenario *scenario, const Scenario *other) {
    if (!scenario->count) return generate(scenario);
    int place = below(scenario->count), number;
    Call *call = &scenario->calls[place];
    const Operation *operation = operation_of(call);
    u32 choice = below(100);
    if (choice < 55) change_argument(scenario, some_place(scenario));
    else if (choice < 62) add_call(scenario, one_in(2) ? scenario->count : place + 1, some_operation(ENTRY, 0), 0, 0);
    else if (choice < 70) add_call(scenario, one_in(2) ? scenario->count : place + 1, some_operation(ANY, 0), 0, 0);
    else if (choice < 74 && operation->follower_count)
        add_call(scenario, place + 1, PICK(operation->followers, operation->follower_count), 0, 0);
    else if (choice < 76) add_sequel(scenario, place + 1, 1);
    else if (choice < 81) remove_call(scenario, place);
    else if (choice < 87) {
        Call copy = *call;
        for (int copies = one_in(3) ? 1 + below(14) : 1; copies-- && scenario->count < MAX_CALLS;) {
            int to = one_in(2) ? place + 1 : place + 1 + below(scenario->count - place);
            add_copy(scenario, to, copy);
        }
    } else if (choice < 91) {
        u64 made = types_made_by(operation) >> (UNKNOWN_TYPE + 1) << (UNKNOWN_TYPE + 1),
            taken = types_taken_by(operation);
        number = made ? some_operation(MAKER, made) : taken ? some_operation(USER, taken) : some_operation(ANY, 0);
        if (number != NONE) replace_call(scenario, place, number, false);
    } else if (choice < 95) {
        call->repeats =
            call->repeats > 1 && one_in(2) ? 1 : MIN(2 + (one_in(2) ? below(10) : some_length()), MAX_REPEATS);
        call->counts_up = one_in(2);
    } else if (choice < 97) {
        int failing = call->failing ? 0 : 1 + below(one_in(2) ? 3 : 16);
        for (int i = 0; i < scenario->count; i++) scenario->calls[i].failing = 0;
        call->failing = failing;
    } else if (choice < 98) add_call(scenario, 0, some_operation(ANY, 0), 0, 0);
    else append_scenario(scenario, other);
}

static void mutate(Scenario *scenario, const Scenario *other) {
    do mutate_once(scenario, other);
    while (one_in(3));
    if (!uses_new_code(scenario)) return;
    for (Call *call = scenario->calls; call < scenario->calls + scenario->count; call++)
        for (int slot = 0; slot < operation_of(call)->arity; slot++)
            call->arguments[slot].is_odd &= !!(operation_of(call)->slots[slot].flags & NULLABLE);
}
