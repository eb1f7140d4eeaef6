/* What the library models can ask of symbolic execution. A user's file cannot: there these names are unknown functions. */
#ifndef FB_INTRINSICS_H
#define FB_INTRINSICS_H

typedef __SIZE_TYPE__ fb_size;

/* Any value from low to high, both included. */
long long __fb_any(long long low, long long high);
int __fb_any_int(int low, int high);
/* Any bit pattern, NaN and the infinities too. */
double __fb_any_double(void);
float __fb_any_float(void);

/* Drops the runs in which the condition is false. It may only narrow values just chosen, and never to nothing. */
void __fb_assume(_Bool condition);
/* Counterexamples in which the condition holds are tried first. Proofs ignore it. */
void __fb_prefer(_Bool condition);
/* A defect of this kind ("null-pointer", ...) at the user's call, unless the condition holds. */
void __fb_require(_Bool condition, const char *kind);
/* Ends the run. */
void __fb_halt(void) __attribute__((noreturn));
/* Nothing is proved of runs that get here. */
void __fb_unsupported(const char *what);
/* From here on the model allows more than the real function does, so a counterexample may not be real. */
void __fb_inexact(const char *function);

/* Both are known while the formula is built, so a branch on them costs nothing. */
_Bool __fb_is_constant(long long value);
_Bool __fb_result_used(void); /* by the user's call into the library */
/* Whether the program calls or names this function anywhere: state that nothing reads need not be kept. */
_Bool __fb_program_uses(const char *function);

/* A new heap object; never null. Its bytes are zero or arbitrary. */
void *__fb_allocate(fb_size size, _Bool zeroed);
/* Whether the next allocation fails; replay makes the same one fail. */
_Bool __fb_allocation_fails(void);
/* Frees what is not null, with the checks for a double and an invalid free. */
void __fb_release(void *pointer);
/* The bytes from a pointer to the end of its object. */
fb_size __fb_room(const void *pointer);
/* These three check their bounds, have no loop, and take any length. Overlap is as in memmove. */
void __fb_copy(void *to, const void *from, fb_size length);
void __fb_fill(void *to, unsigned char byte, fb_size length);
void __fb_scramble(void *to, fb_size length);
/* Arbitrary bytes in all that can be reached from a pointer. */
void __fb_scramble_reachable(const void *pointer);

/* The text of standard input that makes the real function do what the model just chose. */
void __fb_input_byte(unsigned char byte);
void __fb_input_signed(long long value);
void __fb_input_unsigned(unsigned long long value, int base);
void __fb_input_double(double value);

/* Reinterpret bits. */
unsigned long long __fb_double_bits(double value);
double __fb_double_from_bits(unsigned long long bits);
/* When x and y are constants, stores the host libm's function(x) or function(x, y) and returns true. */
_Bool __fb_fold_math(const char *function, double x, double y, double *result);

/* The first variadic argument of the current function. The front end lowers va_start to it; each argument
   takes its size rounded up to 8 bytes. */
void *__fb_variadic(void);

#endif
