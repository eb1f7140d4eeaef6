/* What the library models can ask of symbolic execution. A user's file cannot: there these names are unknown functions.

   A user's file may define any name of the library itself, so a model calls only intrinsics and static functions.
   A function that claims may call (strlen, isdigit, fabs) assigns to nothing but its own locals. */
#ifndef FB_INTRINSICS_H
#define FB_INTRINSICS_H

typedef __SIZE_TYPE__ size_t;

#define NULL ((void *)0)
#define EOF (-1)
#define INT_MAX __INT_MAX__
#define INT_MIN (-INT_MAX - 1)
#define LONG_MAX __LONG_MAX__
#define LONG_MIN (-LONG_MAX - 1)
#define LLONG_MAX __LONG_LONG_MAX__
#define LLONG_MIN (-LLONG_MAX - 1)
#define LARGEST_OBJECT ((size_t)__PTRDIFF_MAX__)

/* Any value from low to high, both included. */
long long __fb_any(long long low, long long high);
/* Any bit pattern, NaN and the infinities too. */
double __fb_any_double(void);
float __fb_any_float(void);
/* Zero, or any positive number when the condition holds. */
int __fb_truthy(_Bool condition);

/* Drops the runs in which the condition is false. It may only narrow values just chosen, and never to nothing. */
void __fb_assume(_Bool condition);
/* Counterexamples in which the condition holds are tried first, as easier to read. Proofs ignore it. */
void __fb_prefer(_Bool condition);
/* The same, where a counterexample that breaks the condition is not expected to replay. */
void __fb_faithful(_Bool condition);
/* A defect of this kind ("null-pointer", ...) at the user's call, unless the condition holds. */
void __fb_require(_Bool condition, const char *kind);
/* The same for a defect that no sanitizer sees, and that the model goes on from as the real function does. */
void __fb_require_silently(_Bool condition, const char *kind);
/* Ends the run. */
void __fb_halt(void) __attribute__((noreturn));
/* Nothing is proved of runs that get here. */
void __fb_unsupported(const char *what) __attribute__((noreturn));
/* From here on the model allows more than the real function does, so a counterexample may not be real. */
void __fb_inexact(const char *function);
/* The same, where a second try with a greater __fb_reach() may do without. */
void __fb_cut_short(void);
/* The real function may have a defect here that the model does not look for. */
void __fb_unchecked(const char *what);
/* Other threads, if there may be any, get to write all that they can reach. */
void __fb_yield(void);
/* The function may be called where we do not follow it, so nothing is proved of its claims. */
void __fb_hide(void (*function)(void));

/* These are known while the formula is built, so a branch on them costs nothing. */
_Bool __fb_is_constant(long long value);
_Bool __fb_is_pure(void (*function)(void)); /* it changes nothing and holds no claim */
_Bool __fb_result_used(void);               /* by the user's call into the library */
int __fb_reach(void);                       /* how many items this proof's bounds call for; 0 without bounds */
_Bool __fb_program_uses(const char *name); /* of a function or a variable */
/* Whether every string that this can be is a known one, and matches the regular expression as a whole. */
_Bool __fb_matches(const char *text, const char *pattern);
/* How much of the start of one known string the regular expression matches; -1 for no match or another string. */
int __fb_match(const char *text, const char *pattern);
/* The number that the first bytes of a known string spell in decimal. */
double __fb_decimal(const char *text, int length);

/* Both do nothing in a program that never looks at errno. */
void __fb_set_errno(int value);
void __fb_may_set_errno(void);

/* A new heap object; never null. Its bytes are zero or arbitrary. */
void *__fb_allocate(size_t size, _Bool zeroed);
/* One that cannot be freed, and that lasts until the user's function returns. */
void *__fb_allocate_on_stack(size_t size);
/* Whether the next allocation fails; replay makes the same one fail. */
_Bool __fb_allocation_fails(void);
/* Frees what is not null, with the checks for a double and an invalid free. */
void __fb_release(void *pointer);
/* The bytes from a pointer to the end of its object. */
size_t __fb_room(const void *pointer);

/* These check their bounds, have no loop, and take any length. Overlap is as in memmove. */
void __fb_touch(const void *at, size_t length); /* only checks */
void __fb_copy(void *to, const void *from, size_t length);
void __fb_fill(void *to, unsigned char byte, size_t length);
void __fb_scramble(void *to, size_t length);
/* Whether two stretches of one object share a byte. */
_Bool __fb_overlap(const void *a, size_t a_length, const void *b, size_t b_length);
/* The index of the first such byte, or the limit if there is none before it. */
size_t __fb_find(const void *bytes, unsigned char byte, size_t limit);
/* Arbitrary bytes in all that can be reached from a pointer. */
void __fb_scramble_reachable(const void *pointer);
/* The address gets out, so a pointer of unknown origin may lead there. */
void __fb_escape(const void *pointer);

/* A set of bytes is a known string, written as after the [ of a scanf format: "a-z]", "^\n]". */
_Bool __fb_in_set(int byte, const char *set);
/* How many bytes at the start of a string are in the set. Past `followed` unknown ones, it may say too many. */
size_t __fb_span(const char *text, const char *set, size_t limit, int followed);
/* As strspn, or as strcspn, where the others are one known string. */
size_t __fb_span_of(const char *text, const char *others, _Bool among);
void __fb_scramble_within(void *to, size_t length, const char *set);

/* The text of standard input that makes the real function do what the model just chose. Proofs ignore it. */
void __fb_input_from(_Bool standard_input); /* whether what follows is read from there at all */
void __fb_input_byte(unsigned char byte);
void __fb_input_text(const void *text, size_t length);
void __fb_input_signed(long long value);
void __fb_input_unsigned(unsigned long long value, int base);
void __fb_input_double(double value);
void __fb_input_space(void);                         /* white space is skipped */
void __fb_input_stop(_Bool when, const char *set);   /* the next byte, if there is one, is not in the set */
void __fb_input_unread(_Bool when, const char *set); /* there is one, which is not in the set and stays unread */
void __fb_input_end(_Bool when);

/* Reinterpret bits. */
unsigned long long __fb_double_bits(double value);
double __fb_double_from_bits(unsigned long long bits);
/* The host's function(x) or function(x, y). NaN unless both are constants and there is no error. */
double __fb_fold_math(const char *function, double x, double y);

/* The first variadic argument of the current function. Each argument takes its size rounded up to 8 bytes, and
   the first word of a va_list points to the next one. */
void *__fb_variadic(void);
#ifdef __x86_64__ /* where a va_list is an array */
#define ARGUMENTS_OF(list) (*(char **)(list))
#else
#define ARGUMENTS_OF(list) (*(char **)&(list))
#endif

#endif
