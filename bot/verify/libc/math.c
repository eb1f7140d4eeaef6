/* Exact where IEEE 754 fixes the result. Otherwise close to the host's for constants, or within a range. */
#include "intrinsics.h"

typedef unsigned long long bits_t;

#define BITS __fb_double_bits
#define DOUBLE __fb_double_from_bits
#define SIGN (1ULL << 63)
#define FRACTION ((1ULL << 52) - 1)
#define ONE (1023ULL << 52)
#define INFINITE (2047ULL << 52)
#define INFINITY DOUBLE(INFINITE)
#define NAN DOUBLE(INFINITE | 1ULL << 51)
#define MAGNITUDE(x) (BITS(x) & ~SIGN)
#define ABS(x) DOUBLE(MAGNITUDE(x))
#define IS_NAN(x) ((x) != (x))

/* Classifying. The front end converts the argument of a type-generic built-in to double. */

int isnan(double x) { return __fb_truthy(IS_NAN(x)); }
int __builtin_isnan(double x) { return IS_NAN(x); }
int __builtin_isfinite(double x) { return MAGNITUDE(x) < INFINITE; }
int finite(double x) { return __fb_truthy(MAGNITUDE(x) < INFINITE); }
int __builtin_isinf_sign(double x) { return (x == INFINITY) - (x == -INFINITY); }
int isinf(double x) { return MAGNITUDE(x) == INFINITE ? (__fb_any(0, 1) && x < 0 ? -1 : 1) : 0; }
int __builtin_signbit(double x) { return BITS(x) & SIGN ? (int)__fb_any(1, 0xffffffff) : 0; }

double __builtin_huge_val(void) { return INFINITY; }
float __builtin_huge_valf(void) { return INFINITY; }
double __builtin_inf(void) { return INFINITY; }
float __builtin_inff(void) { return INFINITY; }

static double any_nan(void) { return DOUBLE(BITS(__fb_any_double()) | BITS(NAN)); }
double nan(const char *payload) { return *payload ? any_nan() : NAN; }
float nanf(const char *payload) { return *payload ? any_nan() : NAN; }

/* Exact functions. The result for a float is a float again, so one model serves both. */

#define EXACT(name, result)                   \
    double name(double x) { return result; }  \
    float name##f(float narrow) {             \
        double x = narrow;                    \
        return result;                        \
    }
#define EXACT2(name, result)                            \
    double name(double x, double y) { return result; }  \
    float name##f(float narrow_x, float narrow_y) {     \
        double x = narrow_x, y = narrow_y;              \
        return result;                                  \
    }

enum rounding { INWARDS, OUTWARDS, HALF_OUTWARDS, HALF_EVEN };

static double whole(double x, enum rounding rounding) {
    bits_t size = MAGNITUDE(x), half = BITS(0.5);
    if (size >= BITS(0x1p52)) return x;
    if (size < ONE) {
        _Bool one = rounding == OUTWARDS        ? size > 0
                    : rounding == HALF_OUTWARDS ? size >= half
                                                : rounding == HALF_EVEN && size > half;
        return DOUBLE((BITS(x) & SIGN) | (one ? ONE : 0));
    }
    bits_t below = FRACTION >> ((size >> 52) - 1023), carry = 0;
    if (rounding == OUTWARDS) carry = below;
    else if (rounding != INWARDS) carry = (below >> 1) + (rounding == HALF_OUTWARDS || (size & (below + 1)));
    return DOUBLE((BITS(x) + carry) & ~below);
}

/* Which of two zeros, or of two NaNs, is not specified. */
static double extreme(double x, double y, _Bool first) {
    if (IS_NAN(x) || IS_NAN(y)) {
        _Bool signalling = (IS_NAN(x) && !(BITS(x) >> 51 & 1)) || (IS_NAN(y) && !(BITS(y) >> 51 & 1));
        return (IS_NAN(x) && IS_NAN(y)) || (signalling && __fb_any(0, 1)) ? any_nan() : IS_NAN(x) ? y : x;
    }
    return (x == y && BITS(x) != BITS(y) ? __fb_any(0, 1) : first) ? x : y;
}

static double with_sign(double x, double y) { return DOUBLE(MAGNITUDE(x) | (BITS(y) & SIGN)); }

/* Any number from low to high, which are not negative. */
static double between(double low, double high) { return DOUBLE(__fb_any(BITS(low), BITS(high))); }
static double either_sign(double x) { return DOUBLE(BITS(x) | (bits_t)__fb_any(0, 1) << 63); }

static double remainder_of(double x, double y) {
    if (IS_NAN(y) || y == 0 || MAGNITUDE(x) >= INFINITE) return __fb_may_set_errno(), any_nan();
    double folded = __fb_fold_math("fmod", x, y);
    if (!IS_NAN(folded)) return folded;
    if (MAGNITUDE(x) < MAGNITUDE(y)) return x;
    __fb_inexact("fmod");
    return with_sign(DOUBLE(__fb_any(0, MAGNITUDE(y) - 1)), x);
}

/* Halving the bits halves the exponent, which is never below the root and at most 6.1% above it. */
static double root(double x) {
    if (!(x >= 0)) return __fb_may_set_errno(), any_nan();
    double folded = __fb_fold_math("sqrt", x, 0);
    if (!IS_NAN(folded)) return folded;
    if (x == 0 || x == INFINITY) return x;
    __fb_inexact("sqrt");
    bits_t above = (BITS(x) >> 1) + (ONE >> 1) + 1;
    double result = DOUBLE(__fb_any(x < 0x1p-1022 ? 1 : above - (FRACTION >> 3), above));
    __fb_assume(x >= 1 ? (result >= 1) & (result <= x) : (result >= x) & (result <= 1));
    return result;
}

EXACT(fabs, ABS(x))
EXACT(trunc, whole(x, INWARDS))
EXACT(floor, whole(x, x < 0 ? OUTWARDS : INWARDS))
EXACT(ceil, whole(x, x < 0 ? INWARDS : OUTWARDS))
EXACT(round, whole(x, HALF_OUTWARDS))
EXACT(rint, whole(x, HALF_EVEN))
EXACT(nearbyint, whole(x, HALF_EVEN))
EXACT(sqrt, root(x))
EXACT2(copysign, with_sign(x, y))
EXACT2(fmin, extreme(x, y, x < y))
EXACT2(fmax, extreme(x, y, x > y))
EXACT2(fmod, remainder_of(x, y))
EXACT2(fdim, x <= y ? 0 : (__fb_may_set_errno(), x - y))

#define TO_INTEGER(type, name, rounding)                                     \
    type name(double x) { return __fb_may_set_errno(), whole(x, rounding); } \
    type name##f(float x) { return __fb_may_set_errno(), whole(x, rounding); }

TO_INTEGER(long, lround, HALF_OUTWARDS)
TO_INTEGER(long long, llround, HALF_OUTWARDS)
TO_INTEGER(long, lrint, HALF_EVEN)
TO_INTEGER(long long, llrint, HALF_EVEN)

double modf(double x, double *integer) {
    *integer = whole(x, INWARDS);
    return with_sign(MAGNITUDE(x) == INFINITE ? 0 : x - *integer, x);
}

double frexp(double x, int *exponent) {
    _Bool tiny = MAGNITUDE(x) <= FRACTION;
    if (x == 0 || MAGNITUDE(x) >= INFINITE) return *exponent = x == 0 ? 0 : __fb_any(INT_MIN, INT_MAX), x;
    if (tiny) x *= 0x1p54;
    *exponent = (int)(MAGNITUDE(x) >> 52) - 1022 - (tiny ? 54 : 0);
    return DOUBLE((BITS(x) & (SIGN | FRACTION)) | BITS(0.5));
}

static double scale(double x, int exponent) {
    __fb_may_set_errno();
    if (exponent >= -1022 && exponent <= 1023) return x * DOUBLE((bits_t)(exponent + 1023) << 52);
    __fb_inexact("ldexp");
    return IS_NAN(x) ? any_nan() : with_sign(between(0, INFINITY), x);
}

double ldexp(double x, int exponent) { return scale(x, exponent); }
double scalbn(double x, int exponent) { return scale(x, exponent); }

/* Functions that libraries, and gcc when it folds them, round differently. */

#define TOLERANCE 4 /* units in the last place; the most that glibc documents for these */

/* A result as short as 1024 or 0.125 is the exact one. `unit` is the last place of the result's type. */
static double near(double value, bits_t unit) {
    bits_t size = MAGNITUDE(value);
    if (size < BITS(unit == 1 ? 0x1p-1000 : 0x1p-120))
        return with_sign(between(0, unit == 1 ? 0x1p-999 : 0x1p-119), value);
    if (size >= BITS(0x1p1023)) return with_sign(between(0x1p1022, INFINITY), value);
    if ((size & 0xffff) == 0 && (unit == 1 || (size & (unit - 1)) == 0)) return value;
    return DOUBLE(BITS(value) + __fb_any(-TOLERANCE * (long long)unit, TOLERANCE * unit));
}

#define APPROXIMATE(name, parameters, narrow_parameters, y_or_zero, range)       \
    static double name##_within(double x, double y, bits_t unit) {               \
        __fb_may_set_errno();                                                    \
        double folded = __fb_fold_math(#name, x, y);                             \
        if (!IS_NAN(folded)) return folded == 0 ? folded : near(folded, unit);   \
        __fb_inexact(#name);                                                     \
        return range;                                                            \
    }                                                                            \
    double name parameters { return name##_within(x, y_or_zero, 1); }            \
    float name##f narrow_parameters { return name##_within(x, y_or_zero, 1 << 29); }
#define UNARY(name, domain, range) APPROXIMATE(name, (double x), (float x), 0, (domain) ? (range) : any_nan())
#define BINARY(name, range) APPROXIMATE(name, (double x, double y), (float x, float y), y, range)

#define FINITE (MAGNITUDE(x) < INFINITE)
#define GROWTH (x == 0 ? 1 : x < 0 ? between(0, 1) : between(1, INFINITY))
#define LOGARITHM \
    (x == 0 ? -INFINITY : x == INFINITY ? x : x == 1 ? 0 : x < 1 ? -between(0x1p-60, 1075) : between(0x1p-60, 1025))
#define HALF_PI 1.5707964 /* above the nearest float too */

static double power(double x, double y, bits_t unit) {
    if (y == 0 || x == 1) return IS_NAN(x) || IS_NAN(y) ? (__fb_any(0, 1) ? 1 : any_nan()) : 1;
    if (IS_NAN(x) || IS_NAN(y)) return any_nan();
    if (y == 1) return x;
    if (y == 2) return x == 0 ? 0 : near(x * x, unit);
    if (BITS(x) & SIGN) return __fb_any_double();
    return (x > 1) == (y > 0) ? between(1, INFINITY) : between(0, 1);
}

UNARY(exp, !IS_NAN(x), GROWTH)
UNARY(exp2, !IS_NAN(x), GROWTH)
UNARY(expm1, !IS_NAN(x), with_sign(between(0, x < 0 ? 1 : INFINITY), x))
UNARY(log, x >= 0, LOGARITHM)
UNARY(log2, x >= 0, LOGARITHM)
UNARY(log10, x >= 0, LOGARITHM)
UNARY(log1p, x >= -1, with_sign(between(0, INFINITY), x))
UNARY(sin, FINITE, either_sign(between(0, 1)))
UNARY(cos, FINITE, either_sign(between(0, 1)))
UNARY(tan, FINITE, either_sign(between(0, 0x1p100)))
UNARY(asin, ABS(x) <= 1, with_sign(between(0, HALF_PI), x))
UNARY(acos, ABS(x) <= 1, between(0, 2 * HALF_PI))
UNARY(atan, !IS_NAN(x), with_sign(between(0, HALF_PI), x))
UNARY(sinh, !IS_NAN(x), with_sign(between(0, INFINITY), x))
UNARY(cosh, !IS_NAN(x), between(1, INFINITY))
UNARY(tanh, !IS_NAN(x), with_sign(between(0, 1), x))
UNARY(cbrt, !IS_NAN(x), with_sign(between(0, FINITE ? 0x1p342 : INFINITY), x))
BINARY(pow, power(x, y, unit))
BINARY(atan2, IS_NAN(x) || IS_NAN(y) ? any_nan() : with_sign(between(0, 2 * HALF_PI), x))
BINARY(hypot, IS_NAN(x) || IS_NAN(y) ? __fb_any_double() : between(0, INFINITY))
