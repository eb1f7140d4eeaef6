/* Shadow memory in AddressSanitizer's format, two bump allocators at fixed addresses, and how a fault ends a run. */

#ifdef __aarch64__
#define SHADOW (1ull << 36)
#define ADDRESS_BITS 48
#else
#define SHADOW 0x7fff8000ull
#define ADDRESS_BITS 47
#endif
#define HEAP 0x500000000000ull
#define ARGUMENTS 0x510000000000ull
#define STACK 0x520000000000ull

enum {
    ARENA_BYTES = 64 << 20,
    STACK_BYTES = 8 << 20,
    LARGEST_BLOCK = 16 << 20, /* a larger request fails, here and in the replay */
    MAX_BLOCKS = 1 << 16,
    NULL_PAGES = 1 << 20,
    REDZONE = 0xFA,
    FREED = 0xFD,
    OUT_OF_SCOPE = 0xF8,
    GLOBAL_REDZONE = 0xF9,
};

typedef struct {
    u64 start, size, site[3];
    int step, slot;
    u32 mark;
    bool is_freed;
} Block;
typedef struct {
    u64 start, next;
    int count, live;
    Block *blocks;
} Arena;

static Arena heap = {HEAP}, arguments = {ARGUMENTS};
static u8 fill = UNSET;
static sigjmp_buf escape;
static bool in_library;
static int claim_in_progress = NONE;
static u64 steps_left, stack_at_call;

static inline int8_t *shadow_of(u64 address) { return (int8_t *)((address >> 3) + SHADOW); }
static void poison(u64 start, u64 size, int why) { memset(shadow_of(start), why, (size + 7) / 8); }

static void unpoison(u64 start, u64 size) {
    memset(shadow_of(start), 0, size / 8);
    if (size % 8) *shadow_of(start + size) = size % 8;
}

static void map_at(u64 address, u64 size) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE;
    if (mmap((void *)address, size, PROT_READ | PROT_WRITE, flags, -1, 0) != (void *)address) die("mmap");
}

static void map_memory(void) {
    map_at(SHADOW, 1ull << (ADDRESS_BITS - 3));
    map_at(STACK, STACK_BYTES);
    for (Arena *arena = &heap; arena; arena = arena == &heap ? &arguments : NULL) {
        map_at(arena->start, ARENA_BYTES);
        poison(arena->start - 4096, 1 << 20, REDZONE);
        arena->next = arena->start;
        arena->blocks = allocate(MAX_BLOCKS, sizeof(Block));
    }
}

static void empty_arena(Arena *arena) {
    poison(arena->start, arena->next - arena->start, REDZONE);
    arena->next = arena->start;
    arena->count = arena->live = 0;
}

static bool holds(const Arena *arena, u64 address) { return address - arena->start < ARENA_BYTES; }

/* The last block that starts at or before an address. */
static Block *block_before(const Arena *arena, u64 address) {
    if (!holds(arena, address) || !arena->count || address < arena->blocks[0].start) return NULL;
    int low = 0, high = arena->count;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        *(arena->blocks[middle].start <= address ? &low : &high) = middle;
    }
    return &arena->blocks[low];
}

static Block *block_at(const Arena *arena, u64 address) {
    Block *block = block_before(arena, address);
    return block && address <= block->start + block->size ? block : NULL;
}

static bool is_freed(u64 address) {
    Block *block = block_at(&heap, address);
    return block && block->is_freed;
}

static Block *new_block(Arena *arena, u64 size, int byte) {
    u64 gap = size < 128 ? 32 : size < 4096 ? 128 : 1024, start = (arena->next + gap + 15) & ~15ull;
    if (size > LARGEST_BLOCK || start + size + 4096 > arena->start + ARENA_BYTES || arena->count == MAX_BLOCKS)
        return NULL;
    /* The gaps hold zeros, so that what the C library reads there unchecked is the same in every run. */
    memset((void *)arena->next, 0, start - arena->next);
    memset((void *)start, byte, size);
    memset((void *)(start + size), 0, 16);
    poison(arena->next, start - arena->next, REDZONE);
    arena->next = (start + size + 15) & ~15ull;
    poison(arena->next - 16, 16 + 1024, REDZONE);
    unpoison(start, size);
    run->work += size / 40;
    arena->live++;
    Block *block = &arena->blocks[arena->count++];
    *block = (Block){.start = start, .size = size, .step = step - run->steps};
    return block;
}

/* Faults */

static bool is_code(u64 address) { return address - run->side->code < run->side->code_end - run->side->code; }

/* Everything is compiled with frame pointers, but for the C library. */
static int walk_stack(u64 *frames, int count, int room, u64 frame) {
    while (count < room && frame - STACK < STACK_BYTES - 16 && frame < stack_at_call && frame % 8 == 0) {
        u64 *saved = (u64 *)frame;
        if (is_code(saved[1])) frames[count++] = saved[1] - 1;
        if (saved[0] <= frame) break;
        frame = saved[0];
    }
    return count;
}

static void place_fault(Fault *fault) {
    fault->step = step - run->steps;
    if (!fault->frame_count && in_library)
        fault->frame_count = walk_stack(fault->frames, 0, MAX_FRAMES, (u64)__builtin_frame_address(0));
}

static void break_claim(int claim) {
    for (int i = 0; i < run->broken_count; i++)
        if (run->broken[i].claim == claim) return;
    if (run->broken_count == MAX_BROKEN) return;
    run->broken[run->broken_count].claim = claim;
    run->broken[run->broken_count++].step = step - run->steps;
}

static u64 deepest; /* the stack pointer when the run ended: the frames above it are still poisoned */

static _Noreturn void leave(void) {
    if (!deepest) deepest = (u64)__builtin_frame_address(0);
    siglongjmp(escape, 1);
}

static _Noreturn void stop_run(void) {
    run->is_stopped = true;
    leave();
}

static _Noreturn void end_run(Fault fault) {
    if (claim_in_progress != NONE) { /* a claim that cannot be evaluated is false, and the library is not to blame */
        break_claim(claim_in_progress);
        stop_run();
    }
    place_fault(&fault);
    run->fault = fault;
    run->fault.is_doubtful = run->is_doubtful;
    leave();
}

static void note_fault(Fault fault) {
    if (claim_in_progress != NONE) break_claim(claim_in_progress);
    if (claim_in_progress != NONE || run->passing[fault.kind].kind) return;
    place_fault(&fault);
    run->passing[fault.kind] = fault;
}

static bool looks_unset(u64 value, int size) {
    if (size == 8 && value >> 32 == 0xFEFEFEFE) return true;
    u32 high = value >> 32;
    return size >= 4 && (value >> 16 & 0xFFFF) == 0xFEFE && (high == 0 || high == ~0u);
}

static __attribute__((noinline)) _Noreturn void bad_access(u64 address, u64 bytes, bool is_write) {
    Fault fault = {OUT_OF_BOUNDS, .is_write = is_write, .bytes = bytes};
    if (address >> ADDRESS_BITS || address < NULL_PAGES) {
        fault.kind = address < NULL_PAGES ? NULL_POINTER : looks_unset(address, 8) ? UNINITIALISED : OUT_OF_BOUNDS;
        end_run(fault);
    }
    u8 why = *shadow_of(address);
    if (why < 8) why = shadow_of(address)[1];
    if (why == FREED || why == OUT_OF_SCOPE) fault.kind = USE_AFTER_FREE;
    fault.where = address - STACK < STACK_BYTES ? IN_STACK : why == GLOBAL_REDZONE ? IN_GLOBAL : WILD;
    Arena *arena = holds(&heap, address) ? &heap : holds(&arguments, address) ? &arguments : NULL;
    if (arena && arena->count) {
        Block *block = block_before(arena, address), *next = block ? block + 1 : arena->blocks;
        bool has_next = next < arena->blocks + arena->count;
        if (!block || (has_next && (i64)(next->start - address) < (i64)(address - block->start - block->size)))
            block = next;
        fault.where = arena == &heap ? IN_HEAP : IN_ARGUMENT;
        fault.offset = address - block->start, fault.extent = block->size;
        fault.block_step = block->step, fault.block_slot = block->slot;
    }
    end_run(fault);
}

static inline bool is_readable(u64 address) {
    int8_t shadow = *shadow_of(address);
    return !shadow || (int8_t)(address & 7) < shadow;
}

static void spend(u64 steps) {
    if (UNLIKELY(steps >= steps_left)) end_run((Fault){HANG});
    steps_left -= steps;
}

static void check_range(const void *start, u64 size, bool is_write) {
    u64 at = (u64)start, end = at + MIN(size, 2ull * ARENA_BYTES);
    if (!size) return;
    if (at >> ADDRESS_BITS || at < NULL_PAGES) bad_access(at, size, is_write);
    while (at < end) {
        if (at % 64 == 0 && end - at >= 64 && !*(u64 *)shadow_of(at)) at += 64;
        else if (!*shadow_of(at)) at = (at | 7) + 1;
        else if (is_readable(at)) at++;
        else bad_access(at, size, is_write);
    }
    if (in_library) spend(size / 64);
}

/* Like strnlen. */
static size_t check_text(const char *text, size_t limit) {
    if (!limit) return 0;
    check_range(text, 1, false);
    size_t length = 0;
    for (; length < limit; length++) {
        if (!is_readable((u64)text + length)) bad_access((u64)text + length, length + 1, false);
        if (!text[length]) break;
    }
    if (in_library) spend(length / 8);
    return length;
}

/* The library's heap */

static int failing; /* allocations until one fails; 0 is never */

static void *obtain(u64 size, int byte) {
    if (!in_library) return NULL;
    if (heap.next - HEAP > ARENA_BYTES / 3) stop_run();
    step->allocations++;
    Block *block = failing && !--failing ? NULL : new_block(&heap, size, byte);
    if (!block) {
        step->is_starved = run->is_starved = true;
        errno = ENOMEM;
        return NULL;
    }
    walk_stack(block->site, 0, COUNT(block->site), (u64)__builtin_frame_address(0));
    return (void *)block->start;
}

static Block *block_to_free(void *pointer) {
    Block *block = block_at(&heap, (u64)pointer);
    if (looks_unset((u64)pointer, 8)) end_run((Fault){UNINITIALISED});
    if (!block || block->start != (u64)pointer)
        end_run((Fault){INVALID_FREE, block ? IN_HEAP : holds(&arguments, (u64)pointer) ? IN_ARGUMENT : WILD});
    if (block->is_freed) end_run((Fault){DOUBLE_FREE, IN_HEAP, .extent = block->size});
    return block;
}

static void release(void *pointer) {
    if (!pointer) return;
    Block *block = block_to_free(pointer);
    block->is_freed = true;
    heap.live--;
    poison(block->start, block->size, FREED);
}

/* Reachability, as a conservative collector finds it */

static u32 mark;
static Block *unscanned[2 * MAX_BLOCKS];
static int unscanned_count;

static Block *any_block_at(u64 address) { return block_at(holds(&heap, address) ? &heap : &arguments, address); }

static void reach(u64 address) {
    Block *block = any_block_at(address);
    if (!block || block->is_freed || block->mark == mark) return;
    block->mark = mark;
    unscanned[unscanned_count++] = block;
}

static void reach_within(u64 start, u64 end) {
    run->work += (end - start) / 32;
    for (u64 *word = (u64 *)((start + 7) & ~7ull); (u64)(word + 1) <= end; word++)
        if (UNLIKELY(*word - HEAP < STACK - HEAP)) reach(*word);
}

static void reach_from_globals(void) {
    for (int i = 0; i < run->side->variable_count; i++)
        reach_within(run->side->variables[i].start, run->side->variables[i].end);
}

static void finish_marking(void) {
    while (unscanned_count) {
        Block *block = unscanned[--unscanned_count];
        reach_within(block->start, block->start + block->size);
    }
}

static bool is_marked(u64 address) {
    Block *block = any_block_at(address);
    return block && block->mark == mark;
}

static void on_signal(int number, siginfo_t *info, void *context) {
    if (!run) _exit(3);
    mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
#ifdef __aarch64__
    u64 pc = machine->pc, frame = machine->regs[29], top = machine->sp, back = machine->regs[30];
#else
    u64 pc = machine->gregs[REG_RIP], frame = machine->gregs[REG_RBP], top = machine->gregs[REG_RSP];
    u64 back = top - STACK < STACK_BYTES ? *(u64 *)top : 0;
#endif
    u64 address = (u64)info->si_addr;
    run->work += 1000;
    Fault fault = {OUT_OF_BOUNDS};
    deepest = MAX(top, STACK);
    if (is_code(pc)) fault.frames[fault.frame_count++] = pc;
    else if (is_code(back)) fault.frames[fault.frame_count++] = back - 1;
    fault.frame_count = walk_stack(fault.frames, fault.frame_count, MAX_FRAMES, frame);
    if (number == SIGFPE) fault.kind = DIVISION_BY_ZERO;
    else if (number != SIGSEGV && number != SIGBUS) fault.kind = ASSERTION, fault.where = BY_ABORT, fault.claim = NONE;
    else if (address - (STACK - 65536) < 2 * 65536) fault.kind = HANG, fault.where = BY_RECURSION;
    else if (address < NULL_PAGES && info->si_code != SI_KERNEL) fault.kind = NULL_POINTER;
    if (!in_library) stop_run();
    end_run(fault);
}

static void catch_signals(void) {
    static u8 spare_stack[1 << 16];
    sigaltstack(&(stack_t){.ss_sp = spare_stack, .ss_size = sizeof spare_stack}, NULL);
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
    static const int numbers[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT};
    for (int i = 0; i < COUNT(numbers); i++) sigaction(numbers[i], &action, NULL);
}
