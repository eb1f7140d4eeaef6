import pytest

from bot.c.syntax.conditions import Solver, evaluate
from bot.c.syntax.macros import Macro, switch_on_assertions

MACROS = {"FIXED": Macro(None, "3"), "CHIP_B": Macro(None, "0x20"), "IS": Macro(("x",), "(CHIP == CHIP_##x)")}


def test_expressions_follow_the_rules_of_c():
    assert [evaluate(each) for each in ("1 + 2 * 3 << 1", "010 + 0x10UL", "!X ? -1 : 2", "'a' > 1 && 2")] == [
        14,
        24,
        -1,
        1,
    ]


@pytest.mark.parametrize(
    ("test", "way"),
    [
        ("defined A && !defined(B)", {"A": 1}),
        ("FIXED == 2 || A > FIXED", {"A": 4}),
        ("IS(B)", {"CHIP": 32}),
        ("A && !A", None),
        ("FIXED > 3", None),
        ("(A +", None),
    ],
)
def test_the_first_way_to_make_a_test_hold(test, way):
    assert next(Solver(MACROS, lambda name: name not in MACROS).ways([(test, True)], {}), None) == way


@pytest.mark.parametrize(
    ("body", "is_claim"),
    [
        ("if ((a) == 0) { disable(); for (;;) ; }", True),
        ("do { if (!(a)) { while (1) {} } } while (0)", True),
        ("while (!(a))", True),
        ("((a) || (report(b ? b : 0), abort(), 0))", True),
        ("do { if (!(a)) { if (b) puts(b); abort(); } } while (0)", True),
        ("((a) || (b) || (abort(), 0))", False),
        ("((a) ? (void)0 : (b) ? (void)0 : abort())", False),
        ("do { if (!(a)) { if (!(b)) abort(); } } while (0)", False),
        ("if (!(a)) if (!(b)) fail()", False),
    ],
)
def test_a_macro_claims_its_first_argument_only_when_that_alone_decides(body, is_claim):
    assert ("n_assert" in switch_on_assertions(f"#define MY_ASSERT(a, b) {body}\n", "n", (), ())) == is_claim
