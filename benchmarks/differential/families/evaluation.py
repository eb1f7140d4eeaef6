"""Expressions whose value depends on an order, a width or a representation that is easy to get wrong."""

from dataclasses import replace
from random import Random

from benchmarks.differential.drafts import Draft, program, sometimes
from benchmarks.differential.trials import drafted

_INTEGERS = ("int", "unsigned", "long", "unsigned long", "short", "unsigned char", "long long")
_BITS = {"int": 32, "unsigned": 32, "long": 64, "unsigned long": 64, "short": 16, "unsigned char": 8, "long long": 64}


def order_of_operands(rng: Random) -> Draft:
    """A call beside something that it reads or writes."""
    statements = (
        *("v[n++] = count();", "v[n] = bump();", "v[bump()] = n;", "n += bump();", "r = n + bump() * 4;"),
        *("r = pair(n++, count());", "r = pair(bump(), n);", "r = pair(n, bump());", "r = count() * 4 + n++;"),
        *("*p = aim();", "*p += aim();", "r = v[n] - bump();", "v[count()] = ++n;", "r = pair(bump(), bump());"),
    )
    top = """
        static int n, v[8], *p = v;
        static int count(void) { return n; }
        static int bump(void) { return ++n; }
        static int aim(void) { p = v + 3; return 5; }
        static int pair(int x, int y) { return x * 8 + y; }
    """
    statement = rng.choice(statements[:1] * 4 + statements)
    body = f"""
        int r = 0;
        n = c;
        if {sometimes(rng)} {statement}
        PROBE(r * 4096 + n * 512 + v[0] + v[1] * 3 + v[2] * 17 + v[3] * 67);
    """
    return program(top, body)


def order_of_callee(rng: Random) -> Draft:
    """An argument changes the function that is called."""
    callee, change = rng.choice(
        (("state", "state = two"), ("(*state)", "state = two"), ("table[at]", "at = 1"), ("box.run", "box.run = two"))
    )
    top = f"""
        static int one(int v) {{ return v + 10; }}
        static int two(int v) {{ return v + 20; }}
        static int (*state)(int) = one, (*table[2])(int) = {{one, two}}, at;
        static struct {{ int (*run)(int); }} box = {{one}};
        static int advance(void) {{ {change}; return 1; }}
    """
    return program(top, f"int r = {sometimes(rng)} ? {callee}(advance()) : 0;\nPROBE(r);")


def initializers(rng: Random) -> Draft:
    """Designators out of order, with side effects or reading the object itself."""
    names = rng.sample("xyz", rng.randint(2, 3))
    if rng.random() < 0.5:
        values = [rng.choice(("v[i++]", "next(&i)", "++i")) for _ in names]
    else:
        names.sort()
        values = [f"round + {sometimes(rng)}", *(f"p.{name} + 1" for name in names[:-1])]
    body = f"""
        int v[4] = {{a, 7, b, 9}}, i = 0, last = 0;
        for (int round = 0; round < 2; round++, i = 0) {{
            struct point p = {{{", ".join(f".{name} = {value}" for name, value in zip(names, values, strict=True))}}};
            last = p.x + p.y * 16 + p.z * 256;
        }}
        PROBE(last);
    """
    return program("struct point { int x, y, z; };\nstatic int next(int *i) { return ++*i; }", body)


def bit_fields(rng: Random) -> Draft:
    """Odd widths, packed or not, in each position where C promotes them."""
    types = [rng.choice(_INTEGERS) for _ in range(3)]
    fields = [(f"f{n}", rng.choice((2, 4, _BITS[t] - 1, _BITS[t], _BITS[t] * 5 // 8))) for n, t in enumerate(types)]
    members = " ".join(f"{type} {name} : {bits};" for type, (name, bits) in zip(types, fields, strict=True))
    uses = ("{0}++ > b", "{0}-- < b", "({0} = b) < 0", "({0} += a) > b", "{0} == -1", "{0} - 2 < 0", "-{0} < 0")
    uses += ("({0} >> 1) + 0L", "~{0} > b", "(c ? {0} : b) < 0", "(0, {0}) > b", "++{0} > b")
    body = ["struct s v;", "memset(&v, 0, sizeof v);", "long r;"]
    for name, _ in fields:
        body += [f"v.{name} = {sometimes(rng)} ? -1 : a - 2;", f"PROBE((unsigned long)v.{name} >> 56);"]
        for use in rng.sample(uses, 3):
            body += [f"r = {use.format(f'v.{name}')};", "PROBE(r);", f"v.{name} = c ? -1 : 1;"]
        body.append(f"v.{name} = 0;")
    return program(f"struct {rng.choice(('', '__attribute__((packed))'))} s {{ {members} }};", "\n".join(body))


def packed_wide_fields(rng: Random) -> Draft:
    """A field that straddles nine bytes."""
    members = f"unsigned char x : {rng.randint(3, 7)}; unsigned long y : {rng.randint(62, 64)};"
    top = f"struct __attribute__((packed)) s {{ {members} }};"
    body = f"""
        struct s v;
        memset(&v, 0, sizeof v);
        v.y = {sometimes(rng)} ? -1UL : a;
        PROBE((unsigned long)v.y >> {rng.randint(56, 60)});
    """
    return program(top, body)


def compiler_answers(rng: Random) -> Draft:
    """Questions that the compiler answers, where clang and gcc may differ."""
    questions = (
        *("_Generic(v.f, unsigned: 1, default: 2)", "_Generic(v.g, long: 1, int: 2, default: 3)", "sizeof(v.g + 0)"),
        *("_Generic(v.g + 1, long: 1, int: 2, default: 3)", "__builtin_constant_p(fixed)", "sizeof(1 ? v.g : v.g)"),
        *("__builtin_object_size(text + 1, 0)", "__alignof__(v)", "__builtin_classify_type(text[0])"),
    )
    top = f"struct s {{ unsigned f : {rng.randint(1, 31)}; long g : {rng.choice((3, 20, 40))}; }};"
    body = ["struct s v = {1, 1};", "const int fixed = 3;", 'char text[8] = "";', "long r;"]
    for question in rng.sample(questions, 3):
        body += [f"r = c ? {question} : 0;", "PROBE(r);"]
    return program(top, "\n".join(body))


def padding(rng: Random) -> Draft:
    top = f"""
        struct key {{ char kind; {rng.choice(("int", "long"))} id; }}; /* its padding is unset */
        static void dirty(void) {{ volatile char j[256]; for (int i = 0; i < 256; i++) j[i] = i + 1; }}
        static int same(int x) {{
            struct key one = {{1, x}}, other = {rng.choice(("{1, x}", "{.kind = 1, .id = x}"))};
            return memcmp(&one, &other, sizeof one) == 0;
        }}
    """
    return replace(program(top, f"dirty();\nint r = {sometimes(rng)} ? same(a) : 1;\nPROBE(r);"), zeroes_locals=False)


def literal_addresses(rng: Random) -> Draft:
    """Equal strings that may or may not be one object."""
    other = rng.choice(("where()", "where()", "named", '"elsewhere" + 4', '(const char[]){"where"}'))
    top = 'static const char *where(void) { return __func__; }\nstatic const char named[] = "where";'
    body = f"""
        const char *name = "where", *got = {sometimes(rng)} ? {other} : name;
        PROBE(got == name);
    """
    return program(top, body)


def wide_conversions(rng: Random) -> Draft:
    """Between reals and the widest integers, always in range."""
    type, sign = rng.choice((("__int128", "-"), ("__int128", ""), ("unsigned __int128", "")))
    body = f"""
        {rng.choice(("double", "float"))} d = {sometimes(rng)} ? {sign}{rng.choice(("1e19", "3e25", "1.5e19"))} : a;
        {type} v = d;
        PROBE(v >> 62);
        double back = v + 1;
        PROBE(back > 1e19);
    """
    return program("", body)


def variable_arrays(rng: Random) -> Draft:
    """An array of variable length whose declaration is passed again, by a jump or in a loop."""
    again = f"!{sometimes(rng)} && tries++ == 0"
    start, jump, end = rng.choice(
        (("retry:;", "goto retry;", ""), ("retry:;", "goto retry;", ""), ("for (;;) {", "continue;", "break; }"))
    )
    body = f"""
        int tries = 0, n = 1;
        {start}
        int v[n], *p = v;
        if ({again}) {{ n = {rng.randint(2, 3)}; {jump} }}
        *p = 1;
        v[0] = 2;
        PROBE(*p * 64 + sizeof v);
        {end}
    """
    return program("", body)


def fixed_recursion(rng: Random) -> Draft:
    """Deeper than k, but as deep on every input, so no run is out of scope."""
    depth = rng.randint(7, 8)
    top = f"""
        static int bits[8];
        static void walk(int d, unsigned x) {{
            if (d == {depth}) return;
            ASSERT_THAT(d != {depth - 1} || x % 4 != {rng.randint(0, 3)});
            if (x >> d & 1) {{ bits[d] = 1; walk(d + 1, x); }} else walk(d + 1, x);
        }}
    """
    return program(top, f"walk(0, (a * 6 + b * 2 + c + 2) * {rng.randrange(1001, 9999, 2)}u);")


FAMILIES = (
    *map(drafted, (order_of_operands, order_of_callee, initializers, bit_fields, packed_wide_fields, compiler_answers)),
    *map(drafted, (padding, literal_addresses, wide_conversions, variable_arrays)),
    drafted(fixed_recursion, ("proofs",)),
)
