import pytest

from bot import pipeline
from bot.c.load import load
from bot.verify.request import Options, Request

WEAK = "__attribute__((weak))"


def statuses(source):
    """By line. A defect would be a false alarm in any of these programs."""
    (file,) = pipeline.verify([Request(source)], Options(budget=20)).files
    assert (file.result.error, file.result.defects) == (None, ())
    return {verdict.line: verdict.status for verdict in file.result.assertions}


def facts(source):
    found = statuses(source)
    assert "unreached" not in found.values()
    return {line for line, status in found.items() if status in ("verified", "conditional")}


@pytest.mark.parametrize("mark", [WEAK + " int hook(void);", "#pragma weak hook", "[[gnu::weak]] int hook(void);"])
def test_a_caller_cannot_rely_on_a_weak_definition(write, mark):
    source = write(f"""
        #include <assert.h>
        {mark}
        int hook(void) {{ return 0; }}
        void direct(void) {{ int n = hook(); n &= 7; assert(n == 0); }}
        void by_pointer(void) {{ int (*p)(void) = hook; int n = p(); n &= 7; assert(n == 0); }}
        void anyway(void) {{ int n = hook(); n &= 7; assert(n < 8); }}
        """)
    assert facts(source) == {6}


def test_what_replaces_a_weak_definition_may_call_any_public_function(write):
    source = write(f"""
        #include <assert.h>
        static int calls;
        void count(int n) {{ calls++; assert(n == 1); }}
        {WEAK} void hook(int n) {{ n++; assert(n == 99); }}
        int main(void) {{ int n = 2; count(1); if (calls == 5) hook(n); assert(n == 2); return 0; }}
        """)
    assert statuses(source) == {3: "verified", 4: "unreached", 5: "verified"}
    write(
        (source.root / "main.c").read_text().replace("calls == 5", "calls == 1").replace("n == 99", "n == 3"),
    )
    assert facts(source) == {5}


def test_a_weak_declaration_may_be_null(write):
    source = write(f"""
        #include <assert.h>
        extern void hook(void) {WEAK};
        static void (*const saved)(void) = hook;
        void absent(void) {{ int n = 0; if (hook) n++; n++; assert(n == 1); }}
        void present(void) {{ int n = 0; if (&hook != 0) n++; n++; assert(n == 2); }}
        void stored(void) {{ int n = 0; if (saved) n++; n++; assert(n == 2); }}
        void either(void) {{ int n = 0; if (hook) n++, hook(); if (!hook) n++; assert(n == 1); }}
        """)
    assert facts(source) == {7}


def test_only_the_runs_that_use_a_weak_variable_are_lost(write):
    source = write(f"""
        #include <assert.h>
        const int limit {WEAK} = 3;
        void uses(void) {{ int n = limit; n++; assert(n == 4); }}
        void apart(void) {{ int n = 3; n++; assert(n == 4); }}
        """)
    assert facts(source) == {4}


def test_an_alias_lets_anyone_call_its_target(write):
    source = write("""
        #include <assert.h>
        static int last;
        static void set(int n) { last = n; assert(last == 1); }
        void open_set(int) __attribute__((alias("set")));
        void one(void) { set(1); }
        void through(void) { last = 0; open_set(1); assert(last == 0); }
        void same(void) { int n = open_set != set; n &= 1; assert(n); }
        void apart(void) { int n = 3; n++; assert(n == 4); }
        """)
    assert facts(source) == {8}


def test_a_library_with_a_constructor_is_judged_but_for_what_that_reaches(write):
    source = write("""
        #include <assert.h>
        #include <stdlib.h>
        static int ready, *pool;
        static void set(int n) { ready = n; assert(ready == 1); }
        __attribute__((used, constructor(200))) static void early(void) { pool = malloc(4); set(1); }
        __attribute__((destructor)) static void late(void) { if (ready == 7) set(2); }
        void one(void) { set(1); }
        void apart(void) { int n = 3; n++; assert(n == 4); }
        void flagged(void) { int n = ready; n &= 1; assert(n == 0); }
        """)
    assert statuses(source) == {4: "unknown", 8: "verified", 9: "falsified"}


@pytest.mark.parametrize(
    ("code", "hazard"),
    [
        ("__attribute__((used, constructor)) static void early(void) {}\nint main(void) {}", "constructor attribute"),
        ("__attribute__((weak, destructor)) void late(void) {}\nint main(void) {}", "destructor attribute"),
        ('int a; extern int b __attribute__((alias("a")));', "alias attribute"),
        ('int f(void) { return 0; } int main(void) __attribute__((alias("f")));', "alias attribute"),
        ('static int g(void) __attribute__((weakref("f")));', "weakref attribute"),
        (f"{WEAK} void a(void), b(void);", "weak attribute"),
        (f"int f(void) {{ extern int g(void) {WEAK}; return !g; }}", "weak attribute"),
        (f"{WEAK} int main(void) {{}}", "weak attribute"),
        ("void f(void) {}\n#pragma weak g = f", "#pragma weak"),
        ('__asm__(".globl f");', "assembly outside a function"),
    ],
)
def test_what_no_name_confines_is_a_hazard_to_the_whole_file(write, code, hazard):
    (found,) = load(write(code)).hazards
    assert found.endswith(f"{hazard} in main.c")


def test_a_weak_function_that_the_project_replaces_is_a_hazard_once_it_is_called(write):
    files = {"a.c": f"{WEAK} int hook(void) {{ return 0; }}\n", "b.c": "int hook(void) { return 1; }"}
    assert load(write(files)).hazards == ()
    files["a.c"] += "int f(void) { return 1 / hook(); }"
    assert load(write(files)).hazards == ("the weak function hook in a.c, which b.c may replace",)


def test_a_weak_definition_in_a_linked_file_is_not_relied_on_either(write):
    files = {
        "a.c": "#include <assert.h>\nint hook(void);\nvoid f(void) { int n = hook(); n &= 7; assert(n == 0); }",
        "b.c": f"{WEAK} int hook(void) {{ return 0; }}",
    }
    assert statuses(write(files)) == {3: "unknown"}
