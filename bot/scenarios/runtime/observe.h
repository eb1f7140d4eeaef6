/* What a caller can see after a call, as hashes: results, what it wrote through pointers, output and files.
 * Pointers, private layout and capacity are never among them. */

enum { LARGEST_SEEN = 1 << 14 };

static bool has_unset_input; /* then the pattern in a result proves nothing */
static u64 buffer_hashes[MAX_STEPS][MAX_SLOTS];
static bool is_harvesting; /* whether outputs become seeds: what one function writes, another may read */
static void harvest(const void *start, size_t size);

static Seen *see(SeenKind kind, int of, int part, u64 hash) {
    Seen *seen = &step->seen[MIN(step->seen_count, MAX_SEEN - 1)];
    step->seen_count += step->seen_count < MAX_SEEN;
    *seen = (Seen){kind, of, part, .hash = hash};
    return seen;
}

static bool is_address(u64 value) {
    return value - HEAP < STACK + STACK_BYTES - HEAP || value - run->side->origin < 1 << 28;
}

static void see_number(SeenKind kind, int of, int part, u64 value, int size) {
    Seen *seen = see(kind, of, part, value);
    seen->is_unset = !has_unset_input && looks_unset(value, size);
    seen->is_unknown = is_address(value);
}

static void see_bytes(SeenKind kind, int of, int part, const void *start, size_t size, size_t element) {
    Seen *seen = see(kind, of, part, hash_bytes(start, size));
    seen->extent = size / element;
    seen->is_unset =
        !has_unset_input && memmem(start, size, "\xFE\xFE\xFE\xFE", kind == SEEN_BUFFER && size >= 4 ? 2 : 1);
    for (const u64 *word = start; kind == SEEN_BUFFER && (u8 *)(word + 1) <= (u8 *)start + size; word++)
        seen->is_unknown |= is_address(*word);
    run->work += size / 8;
    if (is_harvesting && element == 1 && !seen->is_unknown && !seen->is_unset) harvest(start, size);
}

/* Its length, or NONE if it is no whole string. */
static i64 text_length(u64 text) {
    if (text >> ADDRESS_BITS || text < NULL_PAGES) return NONE;
    for (i64 length = 0; is_readable(text + length); length++)
        if (!((char *)text)[length]) return length;
    return NONE;
}

static void see_text(SeenKind kind, int of, int part, u64 text) {
    i64 length = text_length(text);
    if (length != NONE) see_bytes(kind, of, part, (void *)text, length, 1);
    else see(kind, of, part, 0)->is_unknown = text;
}

static i64 cell_of(const Operation *operation, int slot) {
    const Param *param = &operation->slots[slot];
    i64 value = 0;
    if (step->slots[slot]) memcpy(&value, (void *)step->slots[slot], param->size);
    return narrowed(value, param->size, param->flags & SIGNED);
}

static void see_pointer(Operation *operation, int slot, u64 pointer) {
    Param *param = &operation->slots[slot];
    SeenKind kind = slot == operation->arity ? SEEN_RESULT : SEEN_POINTER;
    bool has_length = param->partner != NONE && step->slots[param->partner];
    i64 length = has_length ? cell_of(operation, param->partner) * param->size : 0;
    Block *block = any_block_at(pointer);
    if (looks_unset(pointer, 8)) see(kind, slot, 0, 1)->is_unset = true;
    else if (has_length && block && !block->is_freed && length >= 0 && pointer + length <= block->start + block->size)
        see_bytes(kind, slot, 1, (void *)pointer, length, 1);
    else if (pointer && !has_length && job.types[param->type].is_text && !param->is_not_text &&
             (slot == operation->arity || step->succeeded)) {
        /* A caller would read it. */
        step->reads_result = true;
        if (text_length(pointer) == NONE && !holds(&arguments, pointer))
            end_run((Fault){is_freed(pointer) ? USE_AFTER_FREE : OUT_OF_BOUNDS, IN_RESULT, .block_slot = slot});
        see_text(kind, slot, 0, pointer);
    } else see(kind, slot, 2, pointer != 0);
}

/* Only as much of it as the call says that it wrote. */
static void see_buffer(const Operation *operation, int slot) {
    const Param *param = &operation->slots[slot], *result = &operation->slots[operation->arity];
    const u8 *start = (u8 *)step->slots[slot];
    i64 count = step->rooms[slot], returned = result->role == INTEGER ? (i64)step->slots[operation->arity] : 0;
    if (count * param->size > LARGEST_SEEN || (param->flags & OPAQUE && param->flags & UNSIZED)) return;
    buffer_hashes[step - run->steps][slot] = hash_bytes(start, count * param->size);
    bool is_counted = param->partner != NONE && operation->slots[param->partner].role == LENGTH_CELL;
    if (is_counted) count = MIN(count, MAX(cell_of(operation, param->partner), 0));
    else if (param->size == 1 && returned > 1 && !param->fixed && !step->call->arguments[slot].data.size)
        count = MIN(count, returned);
    else if (param->size == 1 && param->flags & TEXTUAL) count = strnlen((char *)start, count);
    see_bytes(SEEN_BUFFER, step - run->steps, slot, start, count * param->size, param->size);
    step->seen[step->seen_count - 1].is_unknown |=
        returned < 0 ||
        (!returned && param->flags & OUTPUT && param->partner != NONE && !is_counted && result->flags & COUNTING);
}

/* An object may write to a buffer that it was given earlier. */
static void see_earlier_buffers(void) {
    for (Block *block = arguments.blocks; block < arguments.blocks + arguments.count; block++) {
        if (block->step == step - run->steps || block->slot == NONE || block->size > LARGEST_SEEN) continue;
        const Param *param = &operation_of(run->steps[block->step].call)->slots[block->slot];
        if (param->role != BUFFER || param->flags & READ_ONLY || (param->flags & OPAQUE && param->flags & UNSIZED))
            continue;
        u64 hash = hash_bytes((void *)block->start, block->size), *last = &buffer_hashes[block->step][block->slot];
        size_t size = block->size;
        while (param->size == 1 && size && !((u8 *)block->start)[size - 1]) size--;
        if (hash != *last) see_bytes(SEEN_BUFFER, block->step, block->slot, (void *)block->start, size, param->size);
        else see(SEEN_BUFFER, block->step, block->slot, 0)->extent = size / param->size;
        *last = hash;
    }
}

static void see_object(int number) {
    const Object *object = &run->objects[number];
    const Type *type = &job.types[object->type];
    if (object->type <= UNKNOWN_TYPE || !object->pointer) return;
    bool is_there = object->state != DEAD && object->state != ABSENT &&
                    (object->is_storage || (object->state != RETIRED && is_readable(object->pointer)));
    if (is_there && type->is_text) see_text(SEEN_TEXT, number, 0, object->pointer);
    for (int i = 0; is_there && i < type->field_count; i++) {
        u64 address = object->pointer + run->side->layouts[object->type][i + 1], value = 0;
        int size = type->fields[i].size;
        memcpy(&value, (void *)address, MIN(size, 8));
        if (type->fields[i].kind == FIELD_NUMBER) see_number(SEEN_FIELD, number, i, value, size);
        else if (type->fields[i].kind == FIELD_TEXT) see_text(SEEN_FIELD, number, i, value);
        else see_bytes(SEEN_FIELD, number, i, (void *)address, strnlen((char *)address, size), 1);
        /* A member that nothing has set yet is no result. */
        Seen *seen = &step->seen[step->seen_count - 1];
        seen->is_unknown |= seen->is_unset || (u8)value == UNSET;
        seen->is_unset = false;
    }
}

static void see_files(void) {
    static u8 content[LARGEST_SEEN];
    if (has_written) flush_streams();
    for (int i = 0; has_written && i < FILES; i++) {
        int descriptor = file_exists[i] ? open(file_names[i], O_RDONLY) : -1;
        if (descriptor < 0) continue;
        ssize_t size = read(descriptor, content, sizeof content);
        close(descriptor);
        see_bytes(SEEN_FILE, i, 0, content, MAX(size, 0), 1);
        run->work += 1500;
    }
    has_written = false;
}

static void observe(Operation *operation) {
    const Param *result = &operation->slots[operation->arity];
    u64 value = step->slots[operation->arity];
    if (result->role == INTEGER && !(result->flags & PRIVATE))
        see_number(SEEN_RESULT, operation->arity, 0, value, result->size);
    if (result->role == REAL) see_number(SEEN_RESULT, operation->arity, 0, isnan(real_of(value)) ? 1 : value, 8);
    if (result->role == POINTER_OUT) see_pointer(operation, operation->arity, value);
    for (int slot = 0; slot <= operation->arity; slot++) {
        const Param *param = &operation->slots[slot];
        if (!step->slots[slot] || param->flags & READ_ONLY) continue;
        if (param->role == BUFFER && step->objects[slot] == NONE) see_buffer(operation, slot);
        if (param->role == LENGTH_CELL)
            see_bytes(SEEN_BUFFER, step - run->steps, slot, (void *)step->slots[slot], param->size, param->size);
        if (param->role == POINTER_OUT && slot < operation->arity)
            see_pointer(operation, slot, *(u64 *)step->slots[slot]);
        if (step->objects[slot] != NONE && param->role != BUFFER) see_object(step->objects[slot]);
    }
    see_earlier_buffers();
    see(SEEN_OUTPUT, 0, 0, output_hash);
    see_files();
}

/* The first thing that differs between two runs of a call, or NONE. */
static int first_difference(const Step *lead) {
    for (int i = 0; i < step->seen_count; i++) {
        const Seen *seen = &step->seen[i];
        for (const Seen *other = lead->seen; other < lead->seen + lead->seen_count; other++) {
            if (other->kind != seen->kind || other->of != seen->of ||
                (other->part != seen->part && seen->kind != SEEN_RESULT))
                continue;
            if (other->hash != seen->hash && !other->is_unknown && !seen->is_unknown) return i;
            break;
        }
    }
    return NONE;
}
