"""Whatever glibc does on a generated input, the models allow; and the exact ones allow nothing else."""

import math
import os
import random
import struct

import pytest

from tests.support.glibc import Case, disagreements, literal, text

SEED = int(os.environ.get("FACTBOT_TEST_SEED", "0"))


@pytest.fixture
def rng():
    return random.Random(SEED)


def word(rng, alphabet=b"abAB, \xe9", longest=6):
    return bytes(rng.choices(alphabet, k=rng.randint(0, longest)))


def number(value, hidden):
    return f"hide({value % 2**64}ULL)" if hidden else f"(long long){value % 2**64}ULL"


def real(value, hidden):
    return f"real({number(struct.unpack('<q', struct.pack('<d', value))[0], hidden)})"


def test_character_classes(tmp_path):
    classes = [
        "alnum",
        "alpha",
        "ascii",
        "blank",
        "cntrl",
        "digit",
        "graph",
        "lower",
        "print",
        "punct",
        "space",
        "upper",
        "xdigit",
    ]
    each = "for (int c = {}; c < 256; c++) see({});"
    cases = [Case(each.format(-128, f"!(is{name})(c)")) for name in classes]
    cases += [Case(each.format(-1, f"({name})(c)")) for name in ("tolower", "toupper", "toascii")]
    cases += [
        Case(f"see(tolower(hide({c}))); see(toupper(hide({c}))); see(isalpha(hide({c})));", exact=False)
        for c in (-100, 65, 122)
    ]
    assert disagreements(tmp_path, cases) == []


STRING_USES = (
    "see(strlen(a)); see(strnlen(a, n));",
    "see(sign(strcmp(a, b))); see(sign(strncmp(a, b, n))); see(sign(strcoll(a, b)));",
    "see(sign(strcasecmp(a, b))); see(sign(strncasecmp(a, b, n)));",
    "see(sign(memcmp(a, b, n))); see(!bcmp(a, b, n));",
    "see_place(strchr(a, c), a); see_place(strrchr(a, c), a); see_place(strchrnul(a, c), a);",
    "see_place(index(a, c), a); see_place(rindex(a, c), a);",
    "see_place(memchr(a, c, n), a); see_place(memrchr(a, c, n), a);",
    'see(strspn(a, b)); see(strcspn(a, b)); see_place(strpbrk(a, b), a); see(strcspn(a, ","));',
    "b[2] = 0; see_place(strstr(a, b), a); see_place(strcasestr(a, b), a); see_place(memmem(a, n, b, 1), a);",
    "see_place(strcpy(a, b), a); see_place(stpcpy(a + 7, b), a);",
    "see_place(strncpy(a, b, n), a); see_place(stpncpy(a + 7, b, n), a);",
    "see_place(strcat(a, b), a);",
    "see_place(strncat(a, b, n), a);",
    "see_place(memmove(a + 1, a, n), a); see_place(memset(a + 8, c, n), a); bzero(a, 1);",
    "see_place(memcpy(a, b, n), a); see_place(mempcpy(a + 7, b, n), a);",
    "see_place(memccpy(a, b, c, n), a); bcopy(b, a + 8, n); explicit_bzero(a + 9, 1);",
    "see(strxfrm(a, b, 8) == strlen(b)); memset(a, 0, 8);",
    "char *d = strdup(b), *e = strndup(b, n); if (!d || !e) return; strcpy(a, d); strcat(a, e); free(d);",
    'see_place(strtok(a, ", "), a); see_place(strtok(NULL, ","), a); see_place(strtok(NULL, "a"), a);',
    'char *r; see_place(strtok_r(a, "a,", &r), a); see_place(strtok_r(NULL, "b", &r), a);',
    'char *r = a; see_place(strsep(&r, ", "), a); see_place(r, a); see_place(strsep(&r, "b"), a);',
)


def test_strings(tmp_path, rng):
    cases = []
    for use in STRING_USES:
        for hidden in (False, False, False, True):
            a = word(rng)
            b = rng.choice((word(rng), a, a[:-1], a.swapcase(), a[2:]))
            values = (
                f"size_t n = {number(rng.randint(0, 7), hidden)}; int c = {number(rng.choice([0, 97, *a]), hidden)};"
            )
            cases.append(Case(f"{text('a', a, hidden, 16)} {text('b', b, hidden, 8)} {values} {use} see_bytes(a, 16);"))
    assert disagreements(tmp_path, cases) == []


def numeral(rng):
    edge = str(rng.choice((2**31, 2**32, 2**63, 2**64)) + rng.randint(-1, 1)).encode()
    digits = rng.choice(
        (edge, word(rng, b"0123456789"), word(rng, b"0179afFz"), b"0x" + word(rng, b"09aFg", 3), b"017")
    )
    return rng.choice((b"", b"", b" \t")) + rng.choice((b"", b"", b"-", b"+")) + digits + rng.choice((b"", b" 1", b"."))


def test_integers_from_text(tmp_path, rng):
    cases = []
    for index in range(90):
        name = rng.choice(("strtol", "strtoul", "strtoll", "strtoull", "strtoimax", "strtoumax"))
        base = rng.choice((10, 10, 10, 0, 0, 16, 8, 2, 36))
        use = f"char *end; errno = 0; see({name}(a, &end, {base})); see_place(end, a); see(errno);"
        use = use if index % 4 else "see(atoi(a)); see(atol(a)); see(atoll(a));"
        data = numeral(rng)
        cases.append(Case(f"{text('a', data, index % 9 == 0 and len(data) < 9)} {use}"))
    cases.append(Case('errno = 0; see(strtol("1", NULL, 1)); see(errno);'))
    assert disagreements(tmp_path, cases) == []


def test_short_cuts_through_long_unknown_texts(tmp_path):
    uses = (
        (b"      -12345678901234567 x", "char *end; see(strtol(a, &end, 10)); see_place(end, a);"),
        (b"ab" * 25 + b" 7", 'char b[60]; int n = 0; see(sscanf(a, "%s%d", b, &n)); see(n); see(b[49]); see(b[50]);'),
        (b"a" * 140 + b"b\0c", "a[hide(142)] = 0; see(strlen(a)); see_place(strchr(a, 'b'), a);"),
        (b"dcba", "qsort(a, hide(4), 1, by_first); see_bytes(a, 4);"),
    )
    cases = [Case(f"{text('a', data, True)} {use}", exact=False, reach=1) for data, use in uses]
    helpers = "static int by_first(const void *a, const void *b) { return *(char *)a - *(char *)b; }\n"
    assert disagreements(tmp_path, cases, helpers) == []


def test_floats_from_text(tmp_path):
    plain = (b"1.5", b" -0.1x", b"1e10,", b".5", b"7.", b"1e999", b"1e-320", b"16777217.0000001")
    others = (b"nan", b"-inf", b"0x1p4", b"1e", b"1e+", b"", b"x", b"-")
    use = "char *end; see_real(strtod(a, &end)); see_place(end, a); see_real(atof(a));"
    cases = [
        Case(f"{text('a', data, False)} {use}", exact=data in plain and b"x" not in data) for data in plain + others
    ]
    cases += [Case(f"{text('a', data, data == b'1.5')} see_real(strtof(a, NULL));", exact=False) for data in plain]
    assert disagreements(tmp_path, cases) == []


def scan_format(rng):
    """A format, what it stores to, and a text that fits it more often than not."""
    pieces, targets, data = [], [], b""
    for index in range(rng.randint(1, 3)):
        conversion, sample = rng.choice((
            *((kind, numeral(rng)) for kind in ("d", "d", "d", "u", "ld", "hhd", "hu", "3d", "x", "o", "i", "zu")),
            *((kind, word(rng, b"ab1 \n", 5)) for kind in ("c", "2c", "7s", "2s", "7[a-b]", "7[^\\n]", "3[]a]", "n")),
        ))  # fmt: skip
        separator = rng.choice(("", " ", ",", " ", "%%"))
        skipped = conversion != "n" and rng.random() < 0.15
        pieces.append(f"%{'*' * skipped}{conversion}{separator}")
        targets += [f"slots + {index}"] * (not skipped)
        data += sample + rng.choice((separator[:1].encode(),) * 3 + (b" ",))
    return ", ".join([f'"{"".join(pieces)}"', *targets]), data[: rng.choice((99, 99, 99, 0, 2))]


SLOTS = "long long slots[3] = {-1, -1, -1};"
SEE_SLOTS = "see(slots[0]); see(slots[1]); see(slots[2]);"


def test_sscanf(tmp_path, rng):
    cases = []
    for index in range(90):
        arguments, data = scan_format(rng)
        code = f"{text('a', data, index % 6 == 0 and len(data) < 8)} {SLOTS} see(sscanf(a, {arguments})); {SEE_SLOTS}"
        cases.append(Case(code, exact="*" not in arguments and b"0x" not in data))
    cases.append(Case('double d; float f; see(sscanf("2.5 0.1", "%lf%f", &d, &f)); see_real(d); see_real(f);'))
    cases.append(Case('double d; int n; see(sscanf("1e+ 3", "%lf%d", &d, &n)); see_real(d);', exact=False))
    assert disagreements(tmp_path, cases) == []


def test_scanf(tmp_path, rng):
    formats = (scan_format(rng) for _ in range(50))
    cases = [Case(f"{SLOTS} see(scanf({arguments})); {SEE_SLOTS}", data, exact=False) for arguments, data in formats]
    cases.append(Case('char *s = NULL; int n = 0; see(scanf("%ms%d", &s, &n)); see(n);', b"ab 4", exact=False))
    assert disagreements(tmp_path, cases) == []


READS = (
    "see(getchar());",
    "see(fgetc(stdin));",
    'n = -1; see(scanf("%d", &n)); see(n);',
    'n = m = -1; see(scanf("%d %x", &n, &m)); see(n); see(m);',
    'n = m = -1; see(scanf("%d,%d", &n, &m)); see(n); see(m);',
    'see(scanf(" %c", s)); see(s[0]);',
    'see(scanf("%3s", s)); see_bytes(s, 5);',
    'see(scanf("%4[^\\n]", s)); see_bytes(s, 5);',
    "see(!fgets(s, 5, stdin)); see_bytes(s, 5);",
    "see(fread(s, 1, 3, stdin)); see_bytes(s, 5);",
)


def test_what_is_read_can_be_spelled_again(tmp_path, rng):
    cases = []
    for _ in range(40):
        data = b"".join(rng.choices((b"12", b"-7", b" ", b" ", b"\n", b"\n", b"q", b"wz ", b",3"), k=rng.randint(0, 8)))
        code = 'int n, m; char s[5] = "????";' + " ".join(rng.choices(READS, k=3))
        cases.append(Case(code, data, exact=False, replays=True))
    for data in (b"2.5 x", b"nan", b"-inf 1e300", b"x", b"-0 1e-320"):
        code = 'double d = 0; float f = 0; see(scanf("%f%lf", &f, &d)); see_real(f); see_real(d);'
        cases.append(Case(code, data, exact=False, replays=True))
    assert disagreements(tmp_path, cases) == []


def test_streams_and_descriptors(tmp_path):
    line = "char *s = NULL; size_t size = 0; long n = {}; see(n); see(n > 0 ? s[n - 1] + s[n] : 0); free(s);"
    uses = (
        line.format("getline(&s, &size, stdin)"),
        line.format("getdelim(&s, &size, 'b', stdin)"),
        "char s[4] = {0}; see(read(0, s, 3)); see_bytes(s, 4);",
        "short s[2] = {0}; see(fread(s, 2, 2, stdin)); see_bytes(s, 4); see(!feof(stdin)); see(ferror(stdin));",
        'char s[2] = "a"; see(!fgets(s, 1, stdin)); see(s[0]); see(!fgets(s, 0, stdin));',
        "see(getc(stdin)); see(ungetc('x', stdin)); see(ungetc('y', stdin)); see(getchar()); see(getchar());",
    )
    cases = [Case(use, data, exact=False) for use in uses for data in (b"", b"a\0b\ncd", b"abc")]
    cases += [
        Case("see(ungetc(300, stdin)); see(getchar()); see(ungetc(EOF, stdin));"),
        Case('see(putchar(300)); see(fwrite("abcd", 2, 2, stdout)); see(fflush(stdout)); see(write(1, "ab", 2));'),
        Case('see(puts("ab") >= 0); see(fputs("", stdout) >= 0); see(fputc(1, stdout));'),
        Case('errno = 0; see(!fopen("missing", "r")); see(errno); see(open_missing()); see(errno);', exact=False),
        Case(
            'FILE *f = fopen("cases.c", "r"); if (!f) return; see(fgetc(f)); see(ftell(f)); see(fclose(f));',
            exact=False,
        ),
        Case("see(getppid() >= 0);", exact=False),
        Case('see(!getenv("NO_SUCH")); see(strerror(2)[0]); see(rand()); see(time(NULL) > 0);', exact=False),
    ]
    helpers = '#include <fcntl.h>\nstatic int open_missing(void) { return open("missing", O_RDONLY); }\n'
    assert disagreements(tmp_path, cases, helpers) == []


def test_formatted_output(tmp_path, rng):
    cases = []
    for index in range(110):
        hidden, kind = index % 5 == 0, rng.choice("ddddiuxXocss")
        flags = "".join(rng.sample("-" if kind in "cs" else "-+ #0", rng.randint(0, 1 if kind in "cs" else 2)))
        width, precision = (
            rng.choice(("", "", "3", "12", "*")),
            rng.choice(("", "", "", ".", ".4", ".*")) * (kind != "c"),
        )
        modifier = rng.choice(("", "", "", "hh", "h", "l", "ll", "z")) * (kind not in "cs")
        value = number(rng.choice((0, 1, -1, 9, 10, 255, -(2**31), 2**63, rng.getrandbits(rng.randint(1, 64)))), hidden)
        arguments = [f"(int){number(rng.randint(-6, 6), hidden)}" for part in (width, precision) if "*" in part]
        arguments.append("a" if kind == "s" else value if modifier in ("l", "ll", "z") else f"(int){value}")
        format = f'"<%{flags}{width}{precision}{modifier}{kind}%%", {", ".join(arguments)}'
        call = rng.choice(
            ("sprintf(out, {})", f"snprintf(out, {rng.randint(0, 9)}, {{}})", "printf({})", "through(out, {})")
        )
        declarations = f"{text('a', word(rng), hidden)} char out[28]; memset(out, '?', 28);"
        cases.append(Case(f"{declarations} see({call.format(format)}); see_bytes(out, 28);"))
    cases.append(Case('char out[9]; int n; sprintf(out, "ab%nc", &n); see(n);'))
    for format in ("%f", "%.0f", "%+9.2f", "%e", "%.10g", "%g", "%a", "%#.0f"):
        for value in rng.sample((0.0, -9.9999999, 99.5, 1e17, -1.5e-300, 1e20, math.inf, -math.nan), 3):
            code = f'char out[40]; see(snprintf(out, 40, "{format}", {real(value, False)})); see(strlen(out));'
            cases.append(Case(code, exact=False))
    helpers = """static int through(char *out, const char *format, ...) {
        va_list list; va_start(list, format); int n = vsnprintf(out, 20, format, list); va_end(list); return n; }\n"""
    assert disagreements(tmp_path, cases, helpers) == []


REALS = (
    0.0,
    -0.0,
    0.5,
    -0.5,
    1.0,
    1.5,
    2.5,
    -3.5,
    0.49999999999999994,
    9.0,
    2.0**52 - 0.5,
    1e300,
    5e-324,
    math.inf,
    -math.inf,
    math.nan,
)


def some_real(rng):
    return rng.choice((rng.choice(REALS), rng.uniform(-1, 1), rng.uniform(-40, 40), float(rng.randint(-3, 10))))


def test_exact_mathematics(tmp_path, rng):
    unary = ["fabs", "floor", "ceil", "trunc", "round", "rint", "nearbyint", "floorf", "roundf", "fabsf"]
    tests = "see(!isnan(x)); see(!isfinite(x)); see(!isinf(x)); see(!signbit(x));"
    cases = []
    for x in (*REALS, *(some_real(rng) for _ in range(10))):
        y = rng.choice((3.0, -0.75, math.inf, math.nan))
        values = f"double x = {real(x, True)}, y = {real(y, True)}, whole; int exponent;"
        calls = [*(f"{name}(x)" for name in unary), "copysign(x, y)", "fmin(x, y)", "fmax(x, y)", "fdim(x, y)"]
        calls += ["modf(x, &whole)", "whole", "frexp(x, &exponent)", "ldexp(x, 5)"]
        integers = "see(lround(x)); see(llrint(x)); see(exponent);" * (abs(x) < 1e18)
        folded = f"see_real(sqrt({real(x, False)})); see_real(fmod({real(x, False)}, {real(y, False)}));"
        cases.append(Case(values + " ".join(f"see_real({call});" for call in calls) + tests + integers + folded))
    cases.append(Case("see_real(pow(2, 10)); see_real(exp(0)); see_real(log2(8)); see_real(HUGE_VAL); see_real(NAN);"))
    assert disagreements(tmp_path, cases) == []


def test_approximate_mathematics(tmp_path, rng):
    unary = [
        "sqrt",
        "exp",
        "exp2",
        "expm1",
        "log",
        "log2",
        "log10",
        "log1p",
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "cbrt",
    ]
    cases = []
    for name in (*unary, "pow", "pow", "pow", "atan2", "hypot", "fmod"):
        calls = []
        for index in range(8):
            arguments = (real(some_real(rng), index < 5) for _ in range(1 if name in unary else 2))
            calls.append(f"see_real({name}{'f' * (index % 3 == 0)}({', '.join(arguments)}));")
        cases.append(Case(" ".join(calls), exact=False))
    assert disagreements(tmp_path, cases) == []


def test_integer_functions(tmp_path, rng):
    cases = []
    for _ in range(12):
        value = (rng.getrandbits(rng.randint(1, 64)) | 1) << rng.randint(0, 20)
        names = [
            f"__builtin_{name}{size}" for name in ("popcount", "parity", "clz", "ctz", "ffs") for size in ("", "ll")
        ]
        names += [
            "__builtin_bswap16",
            "__builtin_bswap32",
            "__builtin_bswap64",
            "htons",
            "ntohl",
            "abs",
            "labs",
            "llabs",
        ]
        divisions = "see(div(x, -7).quot); see(div(x, -7).rem); see(ldiv(x, 10).rem); see(lldiv(x, 3).quot);"
        cases.append(
            Case(f"long long x = {number(value, True)};" + "".join(f"see({name}(x));" for name in names) + divisions)
        )
    assert disagreements(tmp_path, cases) == []


def test_allocation(tmp_path):
    grown = "char *q = realloc(p, n); if (!q) return; see(q[0]); see(q[1]); free(q);"
    cases = [
        Case(f"size_t n = hide({n}); char *p = calloc(2, 2); if (!p) return; p[1] = 7; {grown}") for n in (2, 4, 99)
    ]
    cases += [
        Case("see(!calloc(hide(1LL << 40), 1LL << 40)); see(!malloc(hide(-1))); see(!reallocarray(NULL, -1, 2));"),
        Case("char *p = malloc(1); if (p) see(!realloc(p, 0));", exact=False),
        Case("char *p = alloca(3); p[2] = 5; see(p[2]); free(NULL);"),
    ]
    assert disagreements(tmp_path, cases) == []


def test_allocated_text(tmp_path):
    use = "char *s; int n = asprintf(&s, {}); if (n < 0) return; see(n); see_bytes(s, {}); free(s);"
    formats = (('"tty%d", (int)hide(42)', 6), ('"%s|%3x", "ab", 255', 7), ('"%s", ""', 1))
    assert disagreements(tmp_path, [Case(use.format(*each)) for each in formats]) == []


def test_options(tmp_path):
    step = "see(getopt(5, words, {0})); see(optind); see(!optarg);"
    lines = ('"-v", "-o", "x", "y"', '"y", "-vq", "-ox", "-o"', '"-p", "-p1", "--", "-v"')
    cases = [
        Case(f'char *words[] = {{"a", {line}, NULL}}; opterr = 0; {step.format(options) * 4}', exact=False)
        for line, options in zip(lines, ('"-vo:"', '":vo:"', '"vo:p::"'), strict=True)
    ]
    assert disagreements(tmp_path, cases) == []


def test_locks(tmp_path):
    code = """struct { pthread_mutex_t lock; int n; } s = {PTHREAD_MUTEX_INITIALIZER, 7};
        see(pthread_mutex_lock(&s.lock)); see(s.n); see(pthread_mutex_unlock(&s.lock));"""
    busy = f"{code} pthread_mutex_lock(&s.lock); see(pthread_mutex_trylock(&s.lock));"
    assert disagreements(tmp_path, [Case(code), Case(busy, exact=False)], "#include <pthread.h>\n") == []


COMPARISONS = """
struct item { int key, tag, more; };
static int by_key(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
static int one_sided(const void *a, const void *b) { return *(const int *)a > *(const int *)b; }
static int never_equal(const void *a, const void *b) { return *(const int *)a < *(const int *)b ? -1 : 1; }
static int by_text(const void *a, const void *b) { return strcmp(*(char *const *)a, *(char *const *)b); }
"""


def test_sorting_and_searching(tmp_path, rng):
    cases = []
    for index in range(18):
        keys = [number(rng.randint(0, 3), index % 2) for _ in range(4)]
        count = number(rng.randint(0, 4), index % 4 == 0)
        search = f"int key = {rng.randint(0, 3)}; see_place(bsearch(&key, a, 4, sizeof *a, by_key), a);"
        cases.append(
            Case(f"int a[] = {{{', '.join(keys)}}}; qsort(a, {count}, sizeof *a, by_key); see_bytes(a, 16); {search}")
        )
        items = ", ".join(f"{{{key}, {tag}}}" for tag, key in enumerate(keys))
        comparison = ("by_key", "one_sided", "never_equal")[index % 3]
        tags = "for (int i = 0; i < 4; i++) see(a[i].tag);"
        cases.append(Case(f"struct item a[] = {{{items}}}; qsort(a, 4, sizeof *a, {comparison}); {tags}", exact=False))
    words = ", ".join(map(literal, (b"pear", b"fig", b"plum")))
    cases.append(Case(f"char *a[] = {{{words}}}; qsort(a, 3, sizeof *a, by_text); see(a[0][0]); see(a[2][1]);"))
    assert disagreements(tmp_path, cases, COMPARISONS) == []
