"""What the C library, the preprocessor and the linker do behind the program's back."""

from dataclasses import replace
from random import Random

from benchmarks.differential.drafts import Draft, program, sometimes
from benchmarks.differential.trials import drafted


def libc_globals(rng: Random) -> Draft:
    name = rng.choice(("optind", "optind", "optopt"))
    top = rng.choice((f"extern int {name};", f"extern int {name};", ""))
    body = f"""
        char *words[] = {{"program", "-x", NULL}};
        opterr = 0, {name} = 1;
        if {sometimes(rng)} getopt(2, words, "v");
        PROBE({name} == 1);
    """
    return program(top, body)


def libc_keeps_pointers(rng: Random) -> Draft:
    keep, use = rng.choice(
        (
            ('putenv(text); char *v = getenv("MODE"); if (!v) return 0; char first = *v;', "*v == first"),
            ('putenv(text); char *v = getenv("MODE"); if (!v) return 0; char first = *v;', "*v == first"),
            ('strtok(text, "=");', "*strtok(NULL, \"=\") == 'a'"),
        )
    )
    body = f"""
        static char text[] = "MODE=a";
        {keep}
        if {sometimes(rng)} text[5] = 'b';
        int same = {use};
        PROBE(same);
    """
    return program("", body)


def pointers_as_text(rng: Random) -> Draft:
    write, read = rng.choice(
        (
            ('"%p", (void *)&v', 'sscanf(text, "%p", &p)'),
            ('"%p", (void *)&v', "p = (void *)strtoul(text, NULL, 16)"),
            ('"%lu", (unsigned long)&v', "p = (void *)strtoul(text, NULL, 10)"),
        )
    )
    body = f"""
        int v = 0;
        char text[32];
        void *p = NULL;
        snprintf(text, sizeof text, {write});
        if ({sometimes(rng)} && ({read})) *(int *)p = 1;
        PROBE(v);
    """
    return program("", body)


def forwarded_arguments(rng: Random) -> Draft:
    """A `va_list` that reaches libc, perhaps after a call that factbot cannot see into."""
    top = f"""
        static int g;
        static int scan(const char *format, ...) {{
            va_list list;
            va_start(list, format);
            {rng.choice(("getppid();", "getpgrp();", ""))}
            g = 0;
            int count = vsscanf("7 7", format, list);
            va_end(list);
            return count;
        }}
    """
    format = rng.choice(('c ? "%d" : "%u"', 'c ? "%d" : "%u"', '"%d"'))
    return program(top, f"if {sometimes(rng)} scan({format}, &g); else g = 0;\nPROBE(g);")


def switched_off_macros(rng: Random) -> Draft:
    """An assertion macro of the project's own, whose argument is never evaluated."""
    name = rng.choice(("ASSERT", "MY_ASSERT", "DEBUG_ASSERT"))
    top = f"""
        #define {name}(e) {rng.choice(("((void)0)", "do { } while (0)", "((void)sizeof(e))"))}
        static int top = 2;
        static int pop(void) {{ return --top; }}
    """
    return program(top, f"{name}({rng.choice(('pop() >= 0', 'pop()', 'top-- > 0'))});\nPROBE(top + c);")


def macros_like_assert(rng: Random) -> Draft:
    """Named like an assertion, but its first argument need not hold."""
    limit = rng.randint(1, 3)
    name, meaning, arguments = rng.choice(
        (
            ("ASSERT_EITHER(x, y)", "(x) || (y)", f"a < {limit}, a >= {limit}"),
            ("ASSERT_IF(x, y)", "!(x) || (y)", f"a < {limit}, a < 4"),
            ("ASSERT_FALSE(x)", "!(x)", f"a > {limit + 3}"),
        )
    )
    return program(f"#define {name} ({meaning} || (abort(), 0))", f"{name.partition('(')[0]}({arguments});\nPROBE(a);")


def constructors(rng: Random) -> Draft:
    """Code that runs before `main`, here or in another file."""
    code = f"__attribute__((constructor)) static void add(void) {{ plugins += {rng.randint(1, 3)}; }}\n"
    if rng.random() < 0.25:
        return program(f"int plugins;\n{code}", "PROBE(plugins + c);")
    return replace(
        program("int plugins;", "PROBE(plugins + c);"), siblings={"plugin.c": f"extern int plugins;\n{code}"}
    )


FAMILIES = (
    *map(drafted, (libc_globals, libc_keeps_pointers, pointers_as_text, forwarded_arguments)),
    *(drafted(each, ("proofs",)) for each in (switched_off_macros, constructors)),
    drafted(macros_like_assert, ("verdicts",)),
)
