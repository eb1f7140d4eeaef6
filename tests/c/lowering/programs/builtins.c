#include <assert.h>
#include <limits.h>
#include <math.h>

#define KIND(x) _Generic((x), int: 1, unsigned: 2, char *: 3, default: _Generic((x), double: 4, default: 5))

static int calls;
static int one(void) { return ++calls, 1; }
static int two(void) { return ++calls, 2; }

int main(void) {
    char text[2] = "";
    assert(KIND(1) == 1 && KIND(1u) == 2 && KIND(text) == 3 && KIND(1.0) == 4 && KIND(text[0]) == 5);
    assert(_Generic(one(), long: one, int: two)() == 2 && calls == 1);
    assert(__builtin_choose_expr(sizeof(int) == 4, two(), one()) == 2 && sizeof(one()) == 4 && calls == 2);
    assert(__builtin_expect(calls, 0) == 2 && __builtin_constant_p(3) && __builtin_constant_p(calls) < 2);
    assert(__builtin_types_compatible_p(int, signed) && __builtin_popcount(7) == 3);
    __asm__ volatile("" ::: "memory");

    int narrow;
    unsigned long long wide;
    assert(__builtin_add_overflow(INT_MAX, 1, &narrow) && narrow == INT_MIN);
    assert(!__builtin_mul_overflow(-3, 4u, &narrow) && narrow == -12);
    assert(__builtin_sub_overflow(1, 2, &wide) && wide == ULLONG_MAX);
    assert(__builtin_umulll_overflow(ULLONG_MAX, ULLONG_MAX, &wide) && wide == 1);

    double zero = 0, huge = HUGE_VAL;
    assert(isnan(NAN) && !isnan(huge) && isinf(-huge) && !isfinite(huge) && isfinite(1e308) && !isnormal(1e-40f));
    assert(fpclassify(zero) == FP_ZERO && fpclassify(1e-320) == FP_SUBNORMAL && fpclassify(huge) == FP_INFINITE);
    assert(signbit(-zero) && !signbit(zero) && isgreater(2, 1.5) && !islessgreater(NAN, 1) && isunordered(1, NAN));
    return 0;
}
