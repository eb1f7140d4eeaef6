from dataclasses import replace

import pytest

from bot.facts.fact import Fact
from bot.facts.reading import insertions, read
from bot.facts.writing import add_facts
from bot.verify.results import Condition

CODE = "static int g(int n)\n{\n    return n;\n}\n\nint f(int *a, int n) {\n    n = g(n);\n    return a[n];\n}\n"
FULL = Fact(
    "The element is small.",
    "small(a[n])",
    8,
    k=7,
    reduced={"MAX_N": 5},
    given=(
        Condition("assertion", "g", 0, "n % 2 == 0"),
        Condition("precondition", "f", 0, "fits(n)", helpers="static int fits(int n) { return n < 9; }"),
        Condition("shape", "f", 0, "a points to n ints (in a row)"),
        Condition("defect", "g", 0, "n + 1 doesn't overflow"),
    ),
    helpers="static int small(int x)\n{\n    return x < 9;\n}",
    invariants=(("f", "n >= 0"),),
)


def inside(comment):
    return f"int f(int n)\n{{\n{comment}\n    return n;\n}}\n"


@pytest.mark.parametrize("standard", [None, "c89", "gnu90"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_all_that_is_written_is_read_back(standard, ending):
    text = add_facts(CODE.replace("\n", ending), [FULL], standard)
    (fact,) = read(text).facts
    assert fact == replace(FULL, origin="fact", function="f", end_line=19 + bool(standard))
    assert ("//" in text) == (standard is None)


def test_a_fact_becomes_a_claim_and_its_precondition_opens_its_function():
    text = "\n\n" + add_facts(CODE, [FULL, replace(FULL, predicate="n != 3")])
    facts = read(text).facts
    precondition, first, second = insertions(facts, text)
    assert (precondition.line, precondition.predicate, precondition.precondition) == (9, "fits(n)", True)
    assert precondition.helpers == FULL.given[1].helpers
    assert (first.key, first.line, first.origin, first.helpers) == (facts[0].key, 10, "fact", FULL.helpers)
    assert first.given == tuple(condition.predicate for condition in FULL.given)
    assert second.key != first.key


@pytest.mark.parametrize(
    "head",
    [
        "int f(n)\n  int n;",
        "API(int) f(int n)",
        "int (f)(int n)",
        "__attribute__((cold)) int\nf(int n)",
        "int (*f(int n))(void)",
        'extern "C" {\nint t[] = {1};\nint f(int n)',
    ],
)
def test_functions_are_found_by_name(head):
    assert read(head + "\n{\n//FACT[k=5]: x\n// check: n\nreturn 0;\n}\n").facts[0].function == "f"


@pytest.mark.parametrize(
    "text",
    [
        'char *s = "//FACT[k=5]: x";',
        'char *s = "\\\n//FACT[k=5]: x";',
        "/* old code:\n//FACT[k=5]: x\n//  check: 0\n*/",
        "// FACT: the sky is blue",
        "//FACT[i] = i * FACT[i - 1];",
        "// check: that n is positive",
    ],
)
def test_other_text_is_no_fact(text):
    committed = read(inside(text))
    assert not committed.facts
    assert not committed.malformed


@pytest.mark.parametrize(
    ("comment", "problem"),
    [
        ("//FACT: x\n//  check: n", "starts with a tag"),
        ("//FACT[k=5: x\n//  check: n", "starts with a tag"),
        ("//FACT[k=many]: x\n//  check: n", "k=NUMBER"),
        ("//FACT[k=-1]: x\n//  check: n", "k=NUMBER"),
        ("//FACT[]: x\n//  check: n", "k=NUMBER"),
        ("//FACT[k=5, sure]: x\n//  check: n", "NAME=NUMBER"),
        ("//FACT[k=5]: x\n//  check: n\n//  check: !n", "one `check:`"),
        ("//FACT[k=5, cond]: x\n//  check: n\n//  given: n > 0", "where it applies"),
        ("//FACT[k=5]: x\n//  check: n\n//  given: n > 0 (on entry to f)", "`cond`"),
        ("//FACT[k=5]: x\n//  check: n\n//  given-helper: int x;", "must follow"),
        ("n++; //FACT[k=5]: x\n//  check: n", "line of its own"),
    ],
)
def test_a_malformed_fact_is_reported_with_its_line(comment, problem):
    committed = read(inside(comment))
    assert not committed.facts
    assert [(bad.line, problem in bad.problem, bad.waiver) for bad in committed.malformed] == [(3, True, False)]


def test_a_fact_without_a_check_is_read_but_proves_nothing():
    text = inside("//FACT[k=5]: n is positive.\n// An ordinary remark.")
    (fact,) = read(text).facts
    assert (fact.sentence, fact.predicate, fact.end_line) == ("n is positive.", "", 3)
    assert insertions([fact], text) == ()


def test_a_fact_survives_a_formatter():
    comment = (
        "// FACT[k=5]: n is\n// small.\n//  check: n > 0 &&\n//  (n < 9\n//  || n == 20)\n//  && n != 4\n// Remark."
    )
    (fact,) = read(inside(comment)).facts
    assert (fact.sentence, fact.end_line) == ("n is small.", 8)
    assert fact.predicate == "n > 0 && (n < 9 || n == 20) && n != 4"


def test_a_waiver_covers_the_statement_below_or_beside_it():
    committed = read(inside("// factbot: waive wraps on purpose\nn = n +\n 1;\nn++; /* factbot: waive: known */\nn--;"))
    reasons = [waiver and waiver.reason for waiver in map(committed.waiver_for, range(4, 8))]
    assert reasons == ["wraps on purpose", "wraps on purpose", "known", None]


@pytest.mark.parametrize("comment", ["// factbot: waive", "/* factbot: waive: - */", "// factbot: waive\n// Remark."])
def test_a_waiver_without_a_reason_waives_nothing(comment):
    committed = read(inside(comment))
    assert not committed.waivers
    assert [(bad.line, bad.waiver) for bad in committed.malformed] == [(3, True)]


@pytest.mark.parametrize("rest", ["& 1", "&mask", "| 1", "^ 1", "<< 1", ">> 1", "->next", ".count", "&& n", "? 1 : 0"])
def test_a_wrapped_check_may_go_on_with_any_operator(rest):
    (fact,) = read(inside(f"//FACT[k=5]: Odd.\n//  check: n\n//  {rest}")).facts
    assert fact.predicate == f"n {rest}"
