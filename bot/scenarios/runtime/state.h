/* The data that all parts share. The enumerations that Python also reads are mirrored in api/operations.py. */

typedef uint8_t u8;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int64_t i64;

#define EXPORT __attribute__((visibility("default"), used))
#define CALLER ((u64)__builtin_return_address(0))
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define MIN(a, b)                                                                                                      \
    ({                                                                                                                 \
        __auto_type left_ = (a);                                                                                       \
        __auto_type right_ = (b);                                                                                      \
        left_ < right_ ? left_ : right_;                                                                               \
    })
#define MAX(a, b)                                                                                                      \
    ({                                                                                                                 \
        __auto_type first_ = (a);                                                                                      \
        __auto_type second_ = (b);                                                                                     \
        first_ > second_ ? first_ : second_;                                                                           \
    })
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

enum {
    NONE = -1,
    MAX_SLOTS = 18, /* a call's arguments, then its result */
    MAX_CALLS = 32,
    MAX_STEPS = 64, /* calls, then those that destroy what is left */
    MAX_OBJECTS = 96,
    MAX_TYPES = 64,
    MAX_FIELDS = 12,
    MAX_DATA = 4096,
    MAX_SEEN = 40,
    MAX_FRAMES = 12,
    MAX_PROBES = 4096,
    MAX_CLAIMS = 16384,
    MAX_BROKEN = 64,
    MAX_REPEATS = 300,
    CALL_STEPS = 400000, /* basic blocks, after which a call is suspected of hanging */
    HANG_FACTOR = 100,   /* and how many times as many confirm it */
    UNSET = 0xFE,        /* what gcc's -ftrivial-auto-var-init=pattern leaves in a variable, and we in a new block */
};

typedef struct {
    const u8 *at;
    u32 size;
} Bytes;

/* The API */

typedef enum {
    NOTHING,
    INTEGER,
    REAL,
    LENGTH,
    LENGTH_CELL,
    END,
    BUFFER,
    TEXTS,
    OBJECT,
    FRESH,
    POINTER_OUT,
    CALLBACK,
    STREAM,
    PATH,
    DESCRIPTOR
} Role;

enum {
    SIGNED = 1 << 0,
    COUNTING = 1 << 1,
    CLOSED = 1 << 2,
    CHARACTER = 1 << 3,
    FLOATING = 1 << 4,
    READ_ONLY = 1 << 5,
    TERMINATED = 1 << 6,
    GUESSED = 1 << 7,
    OUTPUT = 1 << 8,
    OPAQUE = 1 << 9,
    UNSIZED = 1 << 10,
    DESTROYED = 1 << 11,
    NULLABLE = 1 << 12,
    UPDATED = 1 << 13,
    BLANK = 1 << 14,
    INVENTED = 1 << 15,
    ZEROED = 1 << 16,
    TEXTUAL = 1 << 17,
    PRIVATE = 1 << 18,
    STATUS = 1 << 19,
    BY_VALUE = 1 << 20,
    ENUMERATED = 1 << 21,
};

typedef struct {
    Role role;
    u32 flags;
    int size;    /* of the number, or of an element */
    int fixed;   /* elements, when the type says how many */
    int partner; /* the buffer of a length, and the length of a buffer */
    int type;    /* of the object that it makes */
    u64 accepts; /* types, as bits */
    int value_count, text_count;
    i64 *values;
    Bytes *texts;
    /* Signatures do not say these. They are learned from the runs. */
    u32 room;
    bool needs_terminator, frees, keeps, is_not_text;
    bool minds_alias[2]; /* in the base and in the head: it faulted when it pointed into an object */
} Param;

typedef struct {
    int arity, weight, length; /* of its text */
    bool is_new, is_entry;
    bool is_unsafe; /* learned: it can leave an object in a state that makes later calls fault */
    Param slots[MAX_SLOTS];
    int follower_count, *followers;
    u32 calls, faults; /* where nothing else is known to be at fault */
    int votes;         /* above 0: a positive result means success. Otherwise 0 does */
} Operation;

typedef enum { FIELD_NUMBER, FIELD_ARRAY, FIELD_TEXT } FieldKind;
typedef struct {
    int destructor, field_count;
    bool is_text;
    struct {
        FieldKind kind;
        int size;
    } fields[MAX_FIELDS];
} Type;

typedef enum { ASSERTED, OPENING, INSERTED, SPECULATIVE, ASSUMED } ClaimKind;
typedef struct {
    ClaimKind kind;
    bool is_off;
    u32 stamp;
    u64 reached;
} Claim;

/* A probe stands before a changed statement, or at the start of a changed function. */
typedef struct {
    int target;
    bool is_entry, is_test, in_base;
    u32 stamp;
    u64 runs, clean_runs;
} Probe;
typedef struct {
    char *name;
    bool has_lines, is_failing;
    u32 stamp;
    u64 runs;
    int examples;
} Target;

typedef struct {
    int operation;
    struct {
        int given;
        i64 value;
        Bytes data;
    } slots[MAX_SLOTS];
} Hint;

static struct {
    u64 seed, work, patience;
    double seconds;
    bool has_base, replaying, only_claims;
    int operation_count, type_count, claim_count, probe_count, target_count;
    int seed_count, word_count, number_count, hint_count, ignored_count, caller_count;
    Operation *operations;
    Type types[MAX_TYPES];
    Claim *claims;
    Probe *probes;
    Target *targets;
    Bytes *seeds, *words, *callers;
    i64 *numbers;
    Hint *hints;
    u64 *ignored;
} job;

/* A scenario */

typedef struct {
    i64 value;     /* a number, a double's bits, a capacity, a file's number or a callback's result */
    Bytes data;    /* never changed in place */
    uint16_t link; /* an object, named by the call that made it and the slot there; 0 is none */
    bool is_odd;   /* a null pointer, or a length that is `value` rather than the buffer's */
} Argument;

typedef struct {
    int operation;
    uint16_t id, repeats, failing; /* which of its allocations fails, from 1 */
    bool counts_up;                /* whether its numbers grow by one with each repeat */
    Argument arguments[MAX_SLOTS];
} Call;

typedef struct {
    int count;
    Call calls[MAX_CALLS];
} Scenario;

static uint16_t link_to(const Call *call, int slot) { return call->id * 32 + slot; }
static Operation *operation_of(const Call *call) { return &job.operations[call->operation]; }

static void copy_scenario(Scenario *to, const Scenario *from) {
    to->count = from->count;
    memcpy(to->calls, from->calls, from->count * sizeof(Call));
}

/* A version of the library */

typedef struct {
    u64 start, end, name;
} Symbol;
enum { FAR, CALLS_CHANGE, CHANGED };
typedef void Thunk(u64 *slots);
typedef struct {
    u64 origin, code, code_end;
    Thunk **thunks;
    const u64 (*layouts)[MAX_FIELDS + 1]; /* each type's size, then the offsets of its fields */
    int function_count, variable_count;
    Symbol *functions, *variables;
    u8 *first_values; /* of the variables */
    u8 *nearness;     /* for each byte of code */
    u32 salt;
} Side;

static Side base, head;

/* A run */

typedef enum {
    CLEAN,
    OUT_OF_BOUNDS,
    NULL_POINTER,
    USE_AFTER_FREE,
    DOUBLE_FREE,
    INVALID_FREE,
    SIGNED_OVERFLOW,
    DIVISION_BY_ZERO,
    BAD_SHIFT,
    LEAK,
    HANG,
    UNINITIALISED,
    OVERLAP,
    ASSERTION,
    FACT,
    KINDS
} Kind;

typedef enum {
    WILD,
    IN_HEAP,
    IN_ARGUMENT,
    IN_STACK,
    IN_GLOBAL,
    IN_MEMBER,
    BY_INDEX,
    IN_RESULT,
    OF_DESCRIPTOR,
    BY_RECURSION,
    BY_ABORT,
    IN_BRANCH
} Where;

typedef struct {
    Kind kind;
    Where where;
    int step, claim, frame_count;
    u64 frames[MAX_FRAMES]; /* in the library, innermost first */
    bool is_write, is_doubtful;
    i64 bytes, offset, extent;  /* of the access, from the start of the block, and of the block */
    int block_step, block_slot; /* of an argument's buffer */
} Fault;

typedef enum {
    ABSENT,
    OWNED,   /* the caller's to destroy */
    LENT,    /* borrowed from another object, or handed to one */
    RETIRED, /* no longer safe to use, but not known to be freed */
    DEAD
} State;

typedef struct {
    State state;
    u64 pointer;
    int type, family, step;
    int parent, source; /* the object that it is lent by or to, and the one that it was made to look into */
    bool is_storage, is_pinned, is_invented, is_zeroed;
} Object;

typedef enum { SEEN_RESULT, SEEN_BUFFER, SEEN_POINTER, SEEN_FIELD, SEEN_TEXT, SEEN_OUTPUT, SEEN_FILE } SeenKind;
typedef struct {
    SeenKind kind;
    int of, part;
    u32 extent;
    u64 hash;
    bool is_unset, is_unknown;
} Seen;

typedef struct {
    const Call *call;
    int objects[MAX_SLOTS];
    u32 counts[MAX_SLOTS], rooms[MAX_SLOTS]; /* elements that hold data, and that there is room for */
    u64 slots[MAX_SLOTS];
    int repeats, rebound, allocations, seen_count, object_count;
    u64 steps;
    bool is_starved, is_in_change, succeeded, reads_result;
    u8 states[MAX_OBJECTS];
    Seen seen[MAX_SEEN];
} Step;

typedef struct {
    Side *side;
    int step_count, object_count, name_count, broken_count, probe_count;
    Step steps[MAX_STEPS];
    Call cleanup[MAX_STEPS];
    Object objects[MAX_OBJECTS];
    struct {
        uint16_t link;
        int object;
    } names[MAX_OBJECTS];
    Fault fault;          /* that ended it */
    Fault passing[KINDS]; /* the first of each kind that it went on from */
    Fault leak;
    struct {
        int claim, step;
    } broken[MAX_BROKEN];
    struct {
        int probe, step;
        u64 when;
    } probes[256];
    bool is_stopped; /* it did something that says nothing of the library */
    bool is_starved, is_in_change, is_near, is_doubtful;
    int differs_at, differing; /* a step, and one of the things seen there */
    u64 work;
} Run;

static Run *run;   /* the one in progress */
static Step *step; /* and its call in progress */
static u32 stamp;  /* counts the scenarios judged */
static FILE *reports;

static _Noreturn void die(const char *what) {
    dprintf(STDERR_FILENO, "%s: %s\n", what, strerror(errno));
    _exit(2);
}

static void *allocate(size_t count, size_t size) {
    void *memory = calloc(count + 1, size);
    if (!memory) die("calloc");
    return memory;
}

static u64 mix(u64 hash, u64 value) {
    hash = (hash ^ value) * 0x9E3779B97F4A7C15u;
    return hash ^ hash >> 29;
}

static u64 hash_bytes(const void *start, size_t size) {
    u64 hash = mix(1, size), word;
    const u8 *at = start;
    for (; size >= 8; size -= 8, at += 8) memcpy(&word, at, 8), hash = mix(hash, word);
    word = 0;
    memcpy(&word, at, size);
    return mix(hash, word);
}

/* The value that a variable of this size and signedness would hold. */
static i64 narrowed(i64 value, int size, bool is_signed) {
    int spare = 64 - 8 * MIN(size, 8);
    return is_signed ? (i64)((u64)value << spare) >> spare : (i64)((u64)value << spare >> spare);
}

static i64 largest(const Param *param) { return (i64)(~0ull >> (64 - 8 * param->size + !!(param->flags & SIGNED))); }

static double real_of(i64 bits) {
    return (union {
               i64 bits;
               double real;
           }){bits}
        .real;
}
static i64 bits_of(double real) {
    return (union {
               double real;
               i64 bits;
           }){real}
        .bits;
}
