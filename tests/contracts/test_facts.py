"""Contracts, invariants and scenarios, as a user meets them."""

import json
import subprocess

import pytest

from bot.c.source import Source
from bot.contracts import engine
from bot.contracts.claims import Claim
from bot.facts.comment import render
from bot.facts.reading import read
from bot.verify.request import Options

ROUND_TRIP = """//FACT[k=all]: What is put into an empty ring is what comes out.
//  for: ring *r, uint8_t byte
//  run: int was_empty = r->count == 0;
//  run: int put = ring_put(r, byte);
//  run: int got = ring_get(r);
//  check: !was_empty || put != 0 || got == byte
"""
STACK = """struct stack { int items[8]; int n; };

void push(struct stack *s, int v)
{
    if (s->n < 0 || s->n >= 8)
        return;
    s->items[s->n] = v;
    s->n++;
    return;
}
"""


@pytest.mark.parametrize("name", ["ring", "sortedset", "varpack"])
def test_true_claims_are_proved_and_false_ones_broken_by_a_scenario(library, name):
    project = library(name)
    listed = json.loads(project.read("claims.json"))
    claims = [Claim(str(at), "contract", each["claim"], each["at"], origin="fact") for at, each in enumerate(listed)]
    decisions = engine.decide(Source(project.root, f"{name}.c"), claims, Options(budget=240, jobs=1))
    verdicts = [decisions[claim.key].verdict for claim in claims]
    assert [(each.is_fact, each.is_confirmed_failure) for each in verdicts] == [
        (not each.get("false"), bool(each.get("false"))) for each in listed
    ]


def test_prove_refutes_with_calls_and_a_command_that_fails(library):
    project = library("ring")
    ran = project.run("prove", "ring.c", "RESULT < 0 || r->count == 0", "--at", "ring_get", "--json")
    (verdict,) = ran.json["files"][0]["assertions"]
    assert ran.status == 1 and "ring_new(" in verdict["counterexample"]["test"]
    shown = subprocess.run(["sh", "-c", verdict["counterexample"]["command"]], cwd=project.root, capture_output=True)
    assert shown.returncode != 0 and b"error:" not in shown.stderr


def test_mined_facts_stay_green_until_a_change_breaks_the_invariant(library):
    project = library("ring")
    assert project.run("annotate", "ring.c", "--write", "--no-llm", "--budget", "150").status == 0
    text = project.read("ring.c")
    facts = read(text).facts
    (invariant,) = [fact for fact in facts if fact.form == "invariant"]
    assert "r->count <= r->capacity" in invariant.predicate
    assert text.split("\n")[invariant.end_line] == "struct ring {"
    assert len([fact for fact in facts if fact.form == "contract"]) >= 3
    text = text.replace("size_t ring_space(", f"{ROUND_TRIP}size_t ring_space(")
    project.commit({"ring.c": text})
    verified = project.run("verify", "ring.c", "--json")
    assert verified.status == 0
    assert {each["status"] for each in verified.json["files"][0]["assertions"]} <= {"verified", "conditional"}

    project.commit({"ring.c": text.replace("r->head -= r->capacity;", "r->head = 0;")}, branch="change")
    reviewed = project.run("review", "--base", "main", "--no-llm", "--json")
    broken = [each for each in reviewed.json["files"][0]["assertions"] if each["status"] == "falsified"]
    assert reviewed.status == 1
    assert any("ring_skip(" in each["counterexample"]["test"] for each in broken)


def test_old_takes_elements_and_has_counts_them(project):
    table = "int *table(unsigned n)\n{\n    return malloc(n * sizeof(int));\n}\n"
    project.write("stack.c", f"#include <stdlib.h>\n{STACK}{table}")
    kept = "OLD(s->n) > 8 || FORALL(i, 0, OLD(s->n), s->items[i] == OLD(s->items[i]))"
    claims = [
        Claim("kept", "contract", kept, "push"),
        Claim("lost", "contract", "FORALL(i, 0, s->n, s->items[i] == OLD(s->items[i]))", "push"),
        Claim("enough", "contract", "RESULT == NULL || HAS(RESULT, n)", "table"),
        Claim("too many", "contract", "RESULT == NULL || HAS(RESULT, n + 1L)", "table"),
        Claim("misread", "contract", "s->n == OLD(s)->n", "push"),
        Claim("unknown name", "contract", "nothing > 0", "push"),
        Claim("bad steps", "scenario", "1", variables="int v", steps="push(;"),
    ]
    decisions = engine.decide(Source(project.root, "stack.c"), claims, Options(budget=120, jobs=1))
    verdicts = {key: each.verdict for key, each in decisions.items()}
    assert {key for key, each in verdicts.items() if each.is_fact} == {"kept", "enough"}
    assert {key for key, each in verdicts.items() if each.rejected} == {"misread", "unknown name", "bad steps"}
    assert verdicts["too many"].is_confirmed_failure and "write OLD(s->n)" in verdicts["misread"].reason


def test_within_a_function_old_of_a_pointer_keeps_its_meaning_and_gets_a_warning(project):
    given = "    //  given: s points to valid memory (assumed of the callers of push)\n"
    checks = ("s->n == OLD(s)->n", "s->n == OLD(s->n) + 1")
    facts = "".join(f"    //FACT[k=all, cond]: Counted.\n    //  check: {check}\n{given}" for check in checks)
    project.write("stack.c", STACK.replace("s->n++;\n", f"s->n++;\n{facts}"))
    ran = project.run("verify", "stack.c", "--json")
    (file,) = ran.json["files"]
    assert ran.status == 0 and [each["status"] for each in file["assertions"]] == ["verified"] * 2
    assert any("`OLD(s)->n` is the new value of n" in note for note in file["notes"])


def test_the_new_lines_are_read_back_as_they_are_written():
    contract = "//FACT[k=5]: Counts.\n//  check: RESULT >= 0\n//  invariant: r->n >= 0 (of every struct ring *r)\n"
    text = f"{ROUND_TRIP}{contract}int count(struct ring *r)\n{{\n    return r->n;\n}}\n"
    facts = read(text).facts
    assert [(fact.form, fact.function) for fact in facts] == [("scenario", ""), ("contract", "count")]
    assert "".join(f"{line}\n" for fact in facts for line in render(fact)) == ROUND_TRIP + contract


def test_a_fact_within_a_body_is_read_as_before():
    text = """int f(int RESULT)
{
    //FACT[k=all]: Its sentence was wrapped just before
    //  for: which is no label here.
    //  check: RESULT == OLD(RESULT)
    //  run: an ordinary comment
    return RESULT;
}
"""
    (fact,) = read(text).facts
    assert (fact.form, fact.end_line, fact.variables, fact.steps) == ("point", 5, "", "")
