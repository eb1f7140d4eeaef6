import pytest

from bot.c.load import load
from bot.c.source import Source
from bot.errors import InputError


def placed(program):
    return [(claim.at.line, claim.at.column, claim.end_line, claim.predicate) for claim in program.claims]


def test_each_assertion_is_where_and_as_it_was_written(write):
    program = load(
        write("""
        #define NDEBUG
        #include <assert.h>
        #define MAX 9
        #define CHECK(c) assert(c)
        #define SAME(a, b) CHECK((a) == (b))
        #define TWICE(block) block block
        #line 500 "generated.y"
        void f(int n, char *s) {
            if (n) assert(n < MAX); else assert(s != "assert(0);"); /* assert(0); */
            assert(n > 0 && /* why */
                   n < MAX);
            CHECK(n != MAX); SAME(n, 2);
            TWICE({
                assert(n != 3);
            })
        #if 0
            assert(0);
        #endif
        }
        """)
    )
    assert placed(program) == [
        (9, 12, 9, "n < MAX"),
        (9, 34, 9, 's != "assert(0);"'),
        (10, 5, 11, "n > 0 && n < MAX"),
        (12, 5, 12, "n != MAX"),
        (12, 22, 12, "(n) == (2)"),
        (14, 9, 14, "n != 3"),
        (14, 9, 14, "n != 3"),
    ]
    assert {claim.at.path for claim in program.claims} == {"main.c"}


CLEAN = "#include <assert.h>\n/* é */\nint f(int n) {\n\tassert(n > \\\n0);\n\f\n\tassert(n != 2);\n\treturn n;\n}\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.rstrip().encode("latin-1"),
        CLEAN.replace("é", "\r").encode(),
    ],
    ids=["crlf and mark", "utf-16", "latin-1 unterminated", "stray cr"],
)
def test_however_a_file_is_saved_its_claims_are_the_same(write, data):
    program = load(write({'-my dir/größe "1".c': data}))
    assert placed(program) == [(4, 2, 5, "n > 0"), (7, 2, 7, "n != 2")]
    assert program.claims[0].at.path == program.functions["f"].at.path == '-my dir/größe "1".c'


def test_the_projects_own_macros_state_claims(write):
    program = load(
        write(
            """
            #include <stdlib.h>
            void report(const char *);
            #define MY_ASSERT(c) do { if (!(c)) { report(#c); \\
                                                  abort(); } } while (0)
            #define Assert(cond, message)
            #define soft_assert(e) ((e) ? (void)0 : report(#e))
            #define VERIFY(x) if (!(x)) return 1
            #define ASSERT_EQ(a, b)
            #define assert_or_return(c) if (!(c)) return 2
            #define STATIC_ASSERT(c) typedef char fits[(c) ? 1 : -1]
            STATIC_ASSERT(1);
            int f(int n) {
                MY_ASSERT(n > 1);
                Assert(n > 2, "small");
                soft_assert(n > 3);
                VERIFY(n > 4);
                ASSERT_EQ(n, 0);
                assert_or_return(n > 5);
                return 0;
            }
            """,
            assert_macros=("VERIFY",),
        )
    )
    assert [(claim.at.line, claim.predicate, claim.opening) for claim in program.claims] == [
        (13, "n > 1", True),
        (14, "n > 2", True),
        (15, "n > 3", True),
        (16, "n > 4", True),
    ]
    assert "report" in program.calls["f"]
    assert "abort" not in program.calls["f"]


def test_assertions_that_need_a_debug_build_get_one(write):
    code = "#include <assert.h>\nvoid f(int n) {\n#ifndef NDEBUG\nint old = n;\n#endif\nassert(old == n);\n}\n"
    assert placed(load(write(code, defines=("NDEBUG",)))) == [(6, 1, 6, "old == n")]


def test_a_macro_that_cannot_be_switched_on_stays_off(write):
    assert load(write("#define ASSERT(c)\nvoid f(void) { ASSERT(debug_only); }")).claims == ()


def test_an_assert_that_gcc_refuses_is_not_accepted(write):
    with pytest.raises(InputError, match="2 arguments"):
        load(write('#include <assert.h>\nvoid f(int n) { assert(n, "why"); }'))


def test_assert_without_its_header_is_still_a_claim(write):
    assert placed(load(write("void f(int n) { assert(n); }"))) == [(1, 17, 1, "n")]
    assert placed(load(write("static void assert(int n) {}\nvoid f(int n) { assert(n); }"))) == []


def test_a_header_that_calls_what_it_does_not_declare_is_read_after_its_declaration(write):
    files = {"name.h": "static long twice(void) { return 2 * wide(); }", "a.c": 'long wide(void);\n#include "name.h"'}
    assert load(write(files)).functions["name.h::twice"].body[0].value.right.type.size == 8


def test_only_claims_about_the_input_open_a_function(write):
    program = load(
        write("""
        #include <assert.h>
        int f(void *context, int part, int whole) {
            int *count = context, share = part / whole;
            (void)part;
            assert(*count > 0);
            assert(share <= 100);
            assert(whole > 0);
            part++;
            assert(part > 0);
            return share;
        }
        """)
    )
    assert [claim.opening for claim in program.claims] == [True, False, True, False]


def test_a_header_keeps_its_claims_and_can_be_reviewed_in_its_users_context(write):
    source = write(
        {
            "main.c": '#include <assert.h>\ntypedef int num;\n#include "lib/half.h"\nint main() { return half(2); }',
            "lib/half.h": "static inline num half(num n) {\n  assert(n % 2 == 0);\n  return n / 2;\n}\n",
        }
    )
    assert [(claim.at.path, claim.at.line) for claim in load(source).claims] == [("lib/half.h", 2)]
    header = load(Source(source.root, "lib/half.h"))
    assert [(each.name, bool(each.body)) for each in header.functions.values()] == [("lib/half.h::half", True)]
    assert placed(header) == [(2, 3, 2, "n % 2 == 0")]


def test_a_compiled_out_assertion_stays_out_when_it_needs_the_debug_build(write):
    program = load(
        write("""
        #ifdef TRACING
        #define Assert(cond, why) { if (!(cond)) die(why); }
        #define Debug(code) code
        int is_sorted(void) { int n = 0; n++; return n; }
        #else
        #define Assert(cond, why)
        #define Debug(code)
        #endif
        struct queue { int pushes, size; };
        int depth, flags;
        void push(struct queue *q, int n) {
        #ifdef TRACING
            q->pushes += 1;
        #endif
        #ifdef OTHER_SYSTEM
            flags = 1;
        #endif
            Debug(++depth);
            Assert(q->pushes > 0, "counted only when tracing");
            Assert(depth > 0,
                   "likewise");
            Assert(is_sorted(), "exists only when tracing");
            Assert(q->only_when_tracing, "likewise");
            Assert(n-- > 0, "would change the program");
            Assert(n <= q->size && flags != sizeof(long), "means the same in every build");
        }
        """)
    )
    assert placed(program) == [(25, 5, 25, "n <= q->size && flags != sizeof(long)")]


def test_an_assert_on_what_only_a_debug_build_counts_gets_that_build(write):
    code = "#include <assert.h>\nstatic int n;\nvoid f(void) {\n#ifndef NDEBUG\nn++;\n#endif\nassert(%s);\n}\n"
    assert load(write(code % "n > 0", defines=("NDEBUG",))).globals["main.c::n"].written
    assert not load(write(code % "1", defines=("NDEBUG",))).globals
