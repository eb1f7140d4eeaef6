"""Libraries, with a caller that factbot does not see. It passes aliased arguments, among others."""

from dataclasses import replace
from random import Random

from benchmarks.differential.drafts import Draft, library
from benchmarks.differential.trials import drafted


def aliased_arguments(rng: Random) -> Draft:
    """A fact must hold of these calls, or name the condition that they break."""
    size = rng.choice((2, 24, 24))
    read = rng.choice(("sum(x)", "sum(x)", "x[1]"))
    write = rng.choice(("*y += 1;", "y[0] = ~y[0];", "memset(y, 1, 8);", "bump(y);", "g++;"))
    top = f"""
        unsigned g;
        static unsigned sum(const unsigned *v) {{
            unsigned s = 0;
            for (int i = 0; i < {size}; i++) s += v[i];
            return s;
        }}
        static void bump(unsigned *p) {{ ++*p; }}
        void touch(unsigned *x, unsigned *y) {{
            unsigned before = {read};
            {write}
            unsigned after = {read};
            ASSERT_THAT(before == after);
        }}
    """
    return library(top, "unsigned v[32] = {0}, w[32] = {0}; touch(v, c ? v + a : w);")


def aliased_members(rng: Random) -> Draft:
    """Two pointers inside one argument lead to the same object."""
    first, second = rng.sample(("l->head", "l->tail", "l->head->next"), 2)
    top = f"""
        struct node {{ int v; struct node *next; }};
        struct list {{ struct node *head, *tail; }};
        void mark(struct list *l) {{
            {first}->v = 1;
            {second}->v = 2;
            ASSERT_THAT({first}->v == 1);
        }}
    """
    calls = "struct node n[3] = {{0, n + a % 3}}; struct list l = {n, n + b + 1}; mark(&l);"
    return library(top, calls)


def variadic_helpers(rng: Random) -> Draft:
    top = f"""
        static int first(int n, ...) {{
            va_list list;
            va_start(list, n);
            int v = n ? va_arg(list, int) : 0;
            va_end(list);
            ASSERT_THAT(v != {rng.randint(1, 3) * 1000});
            return v;
        }}
        int api(int n, int v) {{ return first(n, v); }}
    """
    return library(top, "api(c, a * 1000);")


def repeated_preconditions(rng: Random) -> Draft:
    """An assertion that opens a function, but that the function comes back to."""
    start, end = rng.choice((("do {", "} while (n != 0 && n > -5);"), ("again:;", "if (n && n > -5) goto again;")))
    top = f"""
        int drain(int n) {{
            {start}
            ASSERT_THAT(n > 0);
            n -= {rng.randint(2, 3)};
            {end}
            return n;
        }}
    """
    return library(top, "drain(a + 1);")


def private_callbacks(rng: Random) -> Draft:
    """A static function whose address goes only to libc, with arguments that the library chose."""
    top = f"""
        static int order(const void *x, const void *y) {{
            int difference = *(const int *)x - *(const int *)y;
            ASSERT_THAT(difference < {rng.randint(4, 99)});
            return difference;
        }}
        void sort(int x, int y, int z) {{
            int v[3] = {{x & 3, y & 1, z & 1}};
            qsort(v, 3, sizeof *v, order);
        }}
    """
    return replace(library(top, "sort(a, b, c);"), shows_every_caller=True)


def tables(rng: Random) -> Draft:
    """A table that nothing writes, with an index that is checked or that is an enumeration."""
    if rng.random() < 0.5:
        top = f"""
            const char *names[] = {{"red", "green"}};
            const char *name_of(int id) {{
                const char *name = id < 0 || id > 1 ? "?" : names[id];
                ASSERT_THAT({rng.choice(("name != 0", "name"))});
                return name;
            }}
        """
        return replace(library(top, "name_of(a - c);"), shows_every_caller=True)
    top = f"""
        enum kind {{ NUMBER, TEXT, LIST, MAP, NIL }};
        struct value {{ enum kind kind : {rng.randint(3, 4)}; unsigned marked : 1; }};
        static const char *const names[] = {{"number", "text", "list", "map", "nil"}};
        const char *kind_name(struct value v) {{ return names[v.kind]; }}
    """
    return replace(library(top, "kind_name((struct value){a + c});"), shows_every_caller=True)


FAMILIES = (
    *(drafted(each, ("proofs",)) for each in (aliased_arguments, aliased_members, variadic_helpers)),
    *(drafted(each, ("verdicts",)) for each in (repeated_preconditions, private_callbacks, tables)),
)
