/* Results that depend on uninitialised memory, in two stages.

   The usual build fills locals with 0xfe and the heap with 0xbe. A run that compares, prints or returns something
   like them is a suspect, and no more. uninitialised.py then runs it in a build that fills both with a byte of our
   choice. If the results differ, the first comparison or output that differed is the place. */

enum { LOGGED = 1 << 22, ELSEWHERE = 1 };
enum filling { UNFILLED, RECORD, COMPARE };

static inline bool looks_unset(i64 value, int bytes) {
    u32 top = bytes == 1 ? (u8)value * 0x101 : (u16)(value >> (bytes - 2) * 8);
    return top == 0xfefe || top == 0xbebe;
}

static bool spells_unset(const char *text, u64 size) {
    /* How the two fills start, as integers of each width and as reals. */
    static const char starts[][4] = {"-168", "4278", "-109", "3200", "-258", "-167", "-723", "1837",
                                     "-470", "1374", "fefe", "bebe", "-531", "-5.3", "-169", "-1.6"};
    for (u64 at = 0; at < size; at++) {
        if ((u8)text[at] == 0xfe || (u8)text[at] == 0xbe) return true;
        if (at + 4 > size || (u8)text[at] < '-' || (at && (u8)(text[at - 1] - '0') < 10)) continue;
        for (size_t i = 0; i < COUNT(starts); i++)
            if (*(const u32 *)(text + at) == *(const u32 *)starts[i]) return true;
    }
    return false;
}

static void suspect(uintptr_t place) {
    if (!run->suspect && predicate < 0) run->suspect = place;
}

static enum filling filling;
static struct {
    u64 count, values[LOGGED];
} *baseline; /* what the first of the runs that are compared did */
static u64 logged;
static uintptr_t last_logged;
u8 __fb_paint[16] __attribute__((aligned(16)));

static void log_step(uintptr_t pc, u64 value, bool is_block) {
    if (predicate >= 0 || logged == LOGGED || run->divergence) return;
    value = value * 0x9e3779b97f4a7c15 + pc;
    if (filling == RECORD) baseline->values[logged] = value, baseline->count = logged + 1;
    else if (logged >= baseline->count || baseline->values[logged] != value)
        run->divergence = is_block ? last_logged : pc; /* a branch went another way at the end of the block before */
    logged++, last_logged = pc;
}

static void note_exit_status(int status) {
    if (looks_unset(status, 4)) suspect(ELSEWHERE);
    if (filling) log_step(last_logged, status, false);
}

static _Unwind_Reason_Code find_program(struct _Unwind_Context *context, void *found) {
    char *pc = (char *)_Unwind_GetIP(context) - 1;
    if (pc < __start_fb_text || pc >= __stop_fb_text) return _URC_NO_REASON;
    return *(char **)found = pc, _URC_END_OF_STACK;
}

static ssize_t log_output(void *cookie, const char *bytes, size_t size) {
    uintptr_t pc = last_logged;
    u64 hash = size;
    (void)cookie;
    _Unwind_Backtrace(find_program, &pc);
    for (size_t i = 0; i < size; i++) hash = hash * 257 + (u8)bytes[i];
    log_step(pc, hash, false);
    return write(STDOUT_FILENO, bytes, size);
}

static void start_filling(enum filling how, u8 byte) {
    if (!(filling = how)) return;
    fill(__fb_paint, byte, sizeof __fb_paint);
    stdout = fopencookie(NULL, "w", (cookie_io_functions_t){.write = log_output});
    setvbuf(stdout, NULL, _IONBF, 0);
}

static void *painted(char *block, size_t from, size_t size) {
    if (filling && block && size > from) fill(block + from, __fb_paint[0], size - from);
    return block;
}

#ifdef __x86_64__
/* `-pg -mfentry` calls this before a function has its frame. It may use no register that holds an argument. */
__asm__(".pushsection .text\n.globl __fentry__\n__fentry__:\n"
        "movaps __fb_paint(%rip), %xmm15\nlea -16384(%rsp), %r11\n"
        "1: movups %xmm15, (%r11)\nadd $16, %r11\ncmp %rsp, %r11\njb 1b\nret\n.popsection");
#endif
