"""Programs with a defect on a few inputs or on none. The sanitizers say which, and "ruled out" must agree."""

from collections.abc import Callable
from dataclasses import replace
from random import Random

from benchmarks.differential.drafts import Draft, program, sometimes
from benchmarks.differential.trials import Family, drafted


def _now_and_then(rng: Random) -> str:
    """A condition under which the defect happens. Some are never met, which tests for false alarms."""
    return sometimes(rng) if rng.random() < 0.85 else "(a + b > 4)"


def one_past_the_end(rng: Random) -> Draft:
    size = rng.randint(2, 5)
    place = rng.choice(("q.items[q.count]", "p->items[p->count]", "grid[0][q.count]"))
    use = rng.choice((f"{place} = next();", f"{place} = next();", f"{place} += next();", f"c = {place} + next();"))
    top = f"""
        struct queue {{ int items[{size}]; int count; }};
        static int calls, grid[2][{size}];
        static int next(void) {{ return {rng.choice(("calls++", "++calls & 1"))}; }}
    """
    body = f"struct queue q = {{{{0}}, 0}}, *p = &q;\nq.count = {size - 1} + {_now_and_then(rng)};\n{use}"
    return program(top, body)


def formatted_strings(rng: Random) -> Draft:
    """A freed or unterminated string, printed with a format that may not be a constant."""
    spoil = rng.choice(("free(s), kept = 0", "s[5] = '!'"))
    call = rng.choice(("snprintf(out, sizeof out, ", "fprintf(stderr, "))
    format = rng.choice(('c ? "%s." : "%s "', 'c ? "%s." : "%s "', '"%s."', "formats[c]"))
    body = f"""
        const char *formats[] = {{"<%s>", "[%s]"}};
        char out[16], *s = strdup("hello"), kept = 1;
        if (!s) return 0;
        if {_now_and_then(rng)} {spoil};
        {call}{format}, s);
        if (kept) free(s);
    """
    return program("", body)


def foreign_frees(rng: Random) -> Draft:
    other = rng.choice(("argv[0]", "(char *)argv", "alloca(4)", "local", "global", '"text"'))
    release = rng.choice(("free(p);", "free(realloc(p, 8));"))
    body = f"char local[4], *p = {_now_and_then(rng)} ? {other} : malloc(4);\nif (p) {release}"
    return program("static char global[4];", body, "int argc, char **argv")


def member_overruns(rng: Random) -> Draft:
    """No sanitizer sees these, so the truth has a check of its own."""
    size = rng.randint(3, 6)
    copy = rng.choice(("strcpy({}, text + 8 - n)", "memcpy({}, text, n)", "memset({}, 0, n)", "strncpy({}, text, n)"))
    body = f"""
        struct user u = {{"", 0}}, *p = &u;
        char text[8] = "abcdefg";
        int n = {size} + {_now_and_then(rng)};
        «if (n > sizeof u.name) __builtin_trap();»
        {copy.format(rng.choice(("u.name", "p->name")))};
    """
    return program(f"struct user {{ char name[{size}]; long admin; }};", body)


def overlapping_copies(rng: Random) -> Draft:
    size = rng.randint(3, 6)
    copy = rng.choice(("memcpy(text, text + gap, n)", "memcpy(text + gap, text, n)", "strncpy(text, text + gap, n)"))
    return program("", f'char text[16] = "abcdefghijklmno";\nint n = {size}, gap = n - {_now_and_then(rng)};\n{copy};')


def repeated_calls(rng: Random) -> Draft:
    """A costly pure function is called again after its argument has gone bad."""
    size = rng.randint(20, 30)
    loop = f"for (int i = 0; i < {size}; i++) s += v[i];"
    top = f"static unsigned sum(const unsigned *v) {{ unsigned s = 0; {loop} return s; }}"
    body = f"""
        unsigned *v = calloc({size}, sizeof *v);
        if (!v) return 0;
        unsigned before = sum(v);
        if {_now_and_then(rng)} {{ free(v); return sum(v) == before; }}
        free(v);
    """
    return program(top, body)


def comparators(rng: Random) -> Draft:
    """One pair overflows in a subtraction, and any sort has to compare it."""
    values = [f"{_now_and_then(rng)} ? -2000000000 : -1", "0", "2000000000", "2000000001"]
    top = "static int order(const void *x, const void *y) { return *(const int *)x - *(const int *)y; }"
    values = values if rng.random() < 0.7 else values[::2]
    return program(top, f"int v[] = {{{', '.join(values)}}};\nqsort(v, {len(values)}, sizeof *v, order);")


def volatile_accesses(rng: Random) -> Draft:
    bad, use = rng.choice(("NULL", "v + 2")), rng.choice(("c = *p != 0;", "c = *p != 0;", "*p = 1;"))
    return program("", f"int v[2] = {{0}};\nvolatile int *p = {_now_and_then(rng)} ? {bad} : v;\n{use}")


def ended_lifetimes(rng: Random) -> Draft:
    inner = rng.choice(("int inner = a; p = &inner;", "p = (int[]){a, b};", "int inner[2] = {a}; p = inner + 1;"))
    return program("", f"int outer = 0, *p = &outer;\nif {_now_and_then(rng)} {{ {inner} }}\nc = *p;")


def _sanitized(draft: Callable[[Random], Draft]) -> Family:
    return drafted(lambda rng: replace(draft(rng), uses_memory_badly=True), name=draft.__name__.replace("_", "-"))


FAMILIES = (
    *map(_sanitized, (formatted_strings, foreign_frees, overlapping_copies, repeated_calls, volatile_accesses)),
    _sanitized(ended_lifetimes),
    *map(drafted, (one_past_the_end, member_overruns, comparators)),
)
