/* Leaks, by reachability: when the program ends, a block or an open file that no variable leads to was lost.
   The variables of `main` still count, since what it holds to its end costs nothing. Marking is conservative, so
   a stale pointer can hide a leak, but nothing that was released is ever reported. */

enum { MAX_BLOCKS = 1 << 17, BLOCK_SLOTS = 1 << 18, DESCRIPTORS = 256, SCANNED_IN_SEARCH = 1 << 20 };
enum { MOVED_FRAMES_BYTES = 12 << 20 };
enum resource { BYTES_ON_HEAP, STREAM, FOLDER };

static struct block {
    char *start;
    u64 size;
    uintptr_t owner; /* the program's call that made it; 0 for libc's own */
    u32 slot;
    u8 resource, released, marked, made_by_main;
} blocks[MAX_BLOCKS];
static u32 block_count, block_slots[BLOCK_SLOTS], live[MAX_BLOCKS], live_count, unscanned[MAX_BLOCKS], unscanned_count;
static struct {
    uintptr_t owner;
    bool marked;
} descriptors[DESCRIPTORS];
static u32 descriptor_limit;
static bool tracking;
static bool worker_is_spent; /* something was left behind that a reset does not undo */

/* A slot counts only while its block points back at it, so emptying `blocks` empties the table. */
static struct block *block_in(u32 slot) {
    u32 index = block_slots[slot];
    return index < block_count && blocks[index].slot == slot ? &blocks[index] : NULL;
}

static u32 slot_of(const volatile void *start) {
    u32 slot = (uintptr_t)start * 0x9e3779b97f4a7c15 >> 46;
    while (block_in(slot) && block_in(slot)->start != start) slot = (slot + 1) % BLOCK_SLOTS;
    return slot;
}

static void on_allocation(const volatile void *start, size_t size) {
    if (!tracking) return;
    if (block_count == MAX_BLOCKS) return (void)(tracking = false, worker_is_spent = true);
    u32 slot = slot_of(start);
    block_slots[slot] = block_count;
    blocks[block_count++] = (struct block){.start = (char *)start, .size = size, .slot = slot};
}

static void on_release(const volatile void *start) {
    struct block *block = tracking ? block_in(slot_of(start)) : NULL;
    if (block) block->released = true;
}

static void *own(void *start, uintptr_t owner, enum resource resource, bool made_by_main) {
    struct block *block = tracking && start && predicate < 0 ? block_in(slot_of(start)) : NULL;
    if (block) block->owner = owner, block->resource = resource, block->made_by_main = made_by_main;
    return start;
}

/* For the function that the program called. */
#define OWN(start, resource) own(start, CALLER - 1, resource, *(void **)__builtin_frame_address(0) == main_frame.base)

static void own_descriptor(int fd, uintptr_t owner) {
    if (fd < 0 || fd >= DESCRIPTORS) return (void)(worker_is_spent |= fd >= 0);
    descriptors[fd].owner = owner, descriptors[fd].marked = false;
    descriptor_limit = MAX(descriptor_limit, fd + 1u);
}

static void mark(char *address) {
    u32 low = 0, high = live_count;
    while (low < high) {
        u32 middle = (low + high) / 2;
        if (blocks[live[middle]].start <= address) low = middle + 1;
        else high = middle;
    }
    struct block *block = low ? &blocks[live[low - 1]] : NULL;
    if (!block || block->marked || address > block->start + block->size) return;
    block->marked = true;
    if (block->resource == BYTES_ON_HEAP) unscanned[unscanned_count++] = live[low - 1];
}

static void scan(const char *from, const char *to) {
    steps += (to - from) / 16;
    for (const char *at = (char *)(((uintptr_t)from + 3) & ~(uintptr_t)3); at + 4 <= to; at += 4) {
        u32 number = *(const u32 *)at;
        if (number < descriptor_limit) descriptors[number].marked = true;
        if (number && (uintptr_t)at % 8 == 0 && at + 8 <= to) mark(*(char *const *)at);
    }
}

/* AddressSanitizer moves some locals to frames of its own. It lists none, but tells whether an address is in one. */
static void scan_moved_frames(void) {
    char *area = __asan_get_current_fake_stack();
    void *start, *end;
    for (char *at = area; area && at < area + MOVED_FRAMES_BYTES; at += 64)
        if (__asan_addr_is_in_fake_stack(area, at, &start, &end)) scan(start, end), at = MAX(at, (char *)end - 64);
}

/* A number that a variable has had from the start is no descriptor. */
static void scan_initialised_variables(void) {
    for (char *at = __start_fb_data; at + 8 <= __stop_fb_data; at += 8)
        if (*(u64 *)at != *(u64 *)(pristine_data + (at - __start_fb_data))) scan(at, at + 8);
    scan(__stop_fb_data - (__stop_fb_data - __start_fb_data) % 8, __stop_fb_data);
}

static int scan_thread_variables(struct dl_phdr_info *module, size_t size, void *unused) {
    (void)size, (void)unused;
    for (int i = 0; i < module->dlpi_phnum && module->dlpi_tls_data; i++)
        if (module->dlpi_phdr[i].p_type == PT_TLS)
            scan(module->dlpi_tls_data, (char *)module->dlpi_tls_data + module->dlpi_phdr[i].p_memsz);
    return 1; /* the program comes first */
}

static int by_address(const void *a, const void *b) {
    const char *left = blocks[*(const u32 *)a].start, *right = blocks[*(const u32 *)b].start;
    return (left > right) - (left < right);
}

/* The oldest, since the rest of a lost structure usually hangs from it. Files come before memory. */
static void note_first_leak(void) {
    while (unscanned_count) {
        const struct block *block = &blocks[unscanned[--unscanned_count]];
        scan(block->start, block->start + block->size);
    }
    u64 open_files = 0;
    uintptr_t file = 0;
    const struct block *memory = NULL;
    for (const struct block *block = blocks; block < blocks + block_count; block++) {
        if (block->released || !block->owner) continue;
        open_files += block->resource != BYTES_ON_HEAP;
        /* Arrays of variable length are gone before `main` returns, and with them what it kept there. */
        if (block->marked || (block->made_by_main && main_frame.varies)) continue;
        if (block->resource != BYTES_ON_HEAP) file = file ? file : block->owner;
        else memory = memory ? memory : block;
    }
    for (u32 fd = 0; fd < descriptor_limit; fd++) {
        if (!descriptors[fd].owner || fcntl(fd, F_GETFD) < 0) continue;
        open_files++;
        if (!descriptors[fd].marked && !file) file = descriptors[fd].owner;
    }
    run->leak = run->open_files = 0;
    if (file) run->leak = file, run->open_files = open_files;
    else if (memory) run->leak = memory->owner, run->leaked_bytes = memory->size;
}

static void find_leaks(char *stack_end) {
    bool owns = false;
    if (!tracking) return;
    tracking = false;
    live_count = 0;
    for (u32 i = 0; i < block_count; i++)
        if (!blocks[i].released) live[live_count++] = i, owns |= blocks[i].owner != 0;
    for (u32 fd = 0; fd < descriptor_limit; fd++) owns |= descriptors[fd].owner != 0;
    if (!owns || (searching && __stop_fb_bss - __start_fb_bss > SCANNED_IN_SEARCH)) return;
    qsort(live, live_count, sizeof *live, by_address);
    scan(stack_end, (char *)main_frame.base + 16);
    scan_initialised_variables();
    scan(__start_fb_bss, __stop_fb_bss);
    dl_iterate_phdr(scan_thread_variables, NULL);
    note_first_leak();
    if (run->leak && stack_end < (char *)main_frame.end) scan_moved_frames(), note_first_leak();
}

/* Between two runs in one process. */
static void close_files(void) {
    tracking = false;
    for (const struct block *block = blocks; block < blocks + block_count; block++) {
        if (!block->released && block->resource == STREAM) fclose((FILE *)block->start);
        if (!block->released && block->resource == FOLDER) closedir((DIR *)block->start);
    }
    for (u32 fd = 0; fd < descriptor_limit; fd++)
        if (descriptors[fd].owner) close(fd), descriptors[fd].owner = 0;
    block_count = descriptor_limit = 0;
}

/* gcc ships no header for these. */
int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void *, size_t), void (*)(const volatile void *));
extern int __asan_option_detect_stack_use_after_return;

/* Called from each block of the program, with the frame of the hook. */
static inline void follow_main(void **frame) {
    if (!main_frame.base) {
        main_frame.base = *frame, main_frame.end = frame;
        __asan_option_detect_stack_use_after_return |= main_frame.others_move;
    }
    if (*frame == main_frame.base && frame != main_frame.end) main_frame.varies = true;
}

/* What earlier calls left there would pass for what `main` holds. */
static void __attribute__((noinline)) wipe_stack(void) {
    char below[4096];
    fill(below, 0, sizeof below);
}

/* Arguments sit unguarded before the environment, as the kernel lays them out. */
static int __attribute__((noinline)) call_main(struct blob arguments) {
    static char *vector[MAX_ARGUMENTS + 4], name[8];
    int count = 0;
    vector[count++] = strcpy(name, "./a.out");
    for (u64 at = 0; at < arguments.size && count <= MAX_ARGUMENTS; at += strlen(arguments.bytes + at) + 1) {
        vector[count++] = arguments.bytes + at;
    }
    vector[count] = vector[count + 1] = NULL;
    /* The locals of `main` stay on the real stack, where they can be read after it returns. */
    main_frame = (struct main_frame){.others_move = __asan_option_detect_stack_use_after_return};
    __asan_option_detect_stack_use_after_return = 0;
    tracking = program.finds_leaks;
    wipe_stack();
    int status = __fb_main(count, vector, vector + count + 1);
    if (tracking && main_frame.base) {
        /* Steps over the frame that `main` left, so that no call overwrites it. */
        void *volatile kept = __builtin_alloca((char *)__builtin_frame_address(0) - (char *)main_frame.end);
        find_leaks((char *)(main_frame.end + 2));
        (void)kept;
    }
    note_exit_status(status);
    return status;
}
