"""Claims, scenarios in C text, hints, and the corpus on a variant."""

import pytest

from bot.c.source import Insertion
from bot.scenarios.engine import Session, explore
from tests.support.two_versions import OPTIONS, library

HEADER = """typedef struct purse purse;
purse *purse_new(void);
int purse_add(purse *p, unsigned char coins);
int purse_total(const purse *p);
void purse_free(purse *p);
"""
SOURCE = """#include "purse.h"
#include <stdlib.h>
struct purse { int total; };
purse *purse_new(void) { return calloc(1, sizeof(purse)); }
int purse_add(purse *p, unsigned char coins) {
    if (p->total + coins > LIMIT)
        return -1;
    p->total += coins;
    return 0;
}
int purse_total(const purse *p) { return p->total; }
void purse_free(purse *p) { free(p); }
"""
AFTER_ADDING = 9


def purse(folder, limit):
    return library(folder, {"purse.h": HEADER, "purse.c": SOURCE.replace("LIMIT", limit)})


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    change = purse(tmp_path_factory.mktemp("purse"), "300")
    claims = (
        Insertion("holds", AFTER_ADDING, "p->total <= 300"),
        Insertion("breaks", AFTER_ADDING, "p->total < 300"),
        Insertion("guess", AFTER_ADDING, "p->total < 5", speculative=True),
        Insertion("crashes", AFTER_ADDING, "p[9].total == 0", speculative=True),
        Insertion("nonsense", AFTER_ADDING, "no_such_name > 0"),
    )
    with Session(change.alone(insertions={"purse.c": claims}), OPTIONS) as session:
        yield change, session, session.explore()


def test_each_claim_is_counted_and_a_broken_one_gets_a_scenario(unchanged):
    change, _, found = unchanged
    claims = found.claims
    assert {key for key, each in claims.items() if each.broken} == {"breaks", "guess", "crashes"}
    assert claims["holds"].reached > 100
    assert "no_such_name" in claims["nonsense"].rejected
    assert claims["guess"].finding is None
    assert [each.key for each in found.findings] == ["breaks"]
    done = change.run(claims["breaks"].finding.command)[1]
    assert (done.returncode, done.stdout) == (1, "purse.c: p->total < 300 does not hold\n")


def test_the_corpus_says_which_claims_a_variant_breaks(unchanged):
    _, session, _ = unchanged
    variant = session.rerun({"purse.c": SOURCE.replace("LIMIT", "900")})
    assert (variant.broken, variant.differs, variant.faults) == ({"holds"}, True, False)
    assert not session.rerun({"purse.c": SOURCE.replace("LIMIT", "299 + 1")}).differs
    assert "LIMIT" in session.rerun({"purse.c": SOURCE}).error


def test_a_committed_fact_fails_when_only_the_change_breaks_it(tmp_path):
    change = purse(tmp_path, "[[300|\n301]]")
    fact = {"purse.c": (Insertion("limit", AFTER_ADDING + 1, "p->total <= 300 && coins == OLD(coins)", "fact"),)}
    old = {"purse.c": (Insertion("limit", AFTER_ADDING, fact["purse.c"][0].predicate, "fact"),)}
    found = explore(change.request(insertions=fact, base_insertions=old), OPTIONS)
    (finding,) = found.findings
    assert (finding.kind, finding.severity, finding.key, finding.cause.function) == (
        "fact",
        "fails",
        "limit",
        "purse_add",
    )
    assert change.fails_on_the_change_alone(finding.command)


def test_a_scenario_in_c_text_is_fuzzed_and_judged_like_any_other(tmp_path):
    change = purse(tmp_path, "[[300|310]]")
    text = """#include <assert.h>
void scenario(unsigned char first, unsigned char second) {
    purse *p = purse_new();
    if (!p) return;
    purse_add(p, first), purse_add(p, second);
    assert(purse_total(p) <= 300);
    purse_free(p);
}"""
    with Session(change.request(), OPTIONS) as session:
        assert "nothing_so_named" in session.compile_error("int scenario(void) { return nothing_so_named; }")
        (finding,) = session.run_text(text).findings
        quiet = session.run_text("purse *p = purse_new(); if (p) purse_add(p, 1), purse_free(p);")
    assert (finding.kind, finding.severity, finding.predicate) == ("assertion", "fails", "purse_total(p) <= 300")
    assert change.fails_on_the_change_alone(finding.command)
    assert (quiet.findings, quiet.behaviours[0].status) == ((), "tested")


def test_a_hint_shows_what_no_search_would_find(tmp_path):
    rare = mixed = 1234567
    for _ in range(3):
        mixed = (mixed ^ mixed >> 15) * 2654435761 % (1 << 32)
    text = f"""int lucky(unsigned n) {{
    for (int round = 0; round < 3; round++) n = (n ^ n >> 15) * 2654435761u;
    return n == {mixed}u [[&& 0|&& 1]];
}}
"""
    with Session(library(tmp_path, {"lucky.c": text}).request(), OPTIONS) as session:
        assert session.explore().behaviours[0].status == "tested"
        example = session.explore(hints={"lucky": [(rare,)]}).behaviours[0].example
    assert (example.subject, example.before, example.after) == (f"lucky({rare})", "0", "1")


def test_the_file_that_emits_inline_functions_is_linked_though_it_names_none(tmp_path):
    files = {
        "half.h": "#ifndef LINKAGE\n#define LINKAGE inline\n#endif\nLINKAGE int half(int n) { return n / 2; }\n"
        "int quarter(int n);\n",
        "emit.c": '#define LINKAGE extern inline\n#include "half.h"\n',
        "half.c": '#include "half.h"\nint quarter(int n) { return half([[half(n)|n]]); }\n',
    }
    change = library(tmp_path, files)
    (behaviour,) = change.explore().behaviours
    assert behaviour.status == "differs"
    before, after = change.run(behaviour.example.command)
    assert before.stdout != after.stdout
