from dataclasses import replace
from pathlib import Path

import pytest

from bot import pipeline
from bot.c.source import Source
from bot.cospec.edits import Edit, edited
from bot.facts.writing import add_facts
from bot.verify.request import Request
from tests.support import model_server as scripted
from tests.support.model_server import claim, claims, fix

CASES = Path(__file__).parents[1] / "data" / "model"
CLAMP = """\
#include <assert.h>
#include <stdio.h>

static int clamp(int value)
{
    int result = value;
    if (result < 0) {
        result = 0;
    }
    if (result > 100) {
        result = 100;
    }
    return result;
}

int main(void)
{
    int value;
    if (scanf("%d", &value) != 1) {
        return 1;
    }
    int percent = clamp(value);
    assert(percent >= 0);
    printf("%d\\n", percent);
    return 0;
}
"""
DIVIDING = CLAMP.replace('printf("%d\\n", percent);', 'printf("%d\\n", 500 / percent);')
PRINT = 'printf("%d\\n", 500 / percent);'
IN_RANGE = claim("result >= 0 && result <= 100", "return result;", sentence="result is from 0 to 100.")


@pytest.fixture
def annotate(project, server, options):
    def run(text, **more):
        project.write("a.c", text)
        return pipeline.annotate([Request(Source(project.root, "a.c"))], options, server.access(), **more)

    return run


def standings(project, file, options):
    project.write(file.path, add_facts(file.text, file.facts))
    (again,) = pipeline.verify([Request(Source(project.root, file.path))], options).files
    return [standing.state for standing in again.standings]


def test_with_no_model_mined_facts_come_before_the_asserts_and_a_second_run_adds_nothing(project, options):
    project.write("a.c", CLAMP)
    request = Request(Source(project.root, "a.c"))
    outcome = pipeline.annotate([request], options)
    (file,) = outcome.files
    assert (outcome.model, outcome.exit_status) == (None, 0)
    assert (file.facts[0].origin, file.facts[-1].origin) == ("proposed", "assert")
    assert len(file.result.assertions) == len(file.facts)
    assert set(standings(project, file, options)) == {"holds"}
    (again,) = pipeline.annotate([request], options).files
    assert add_facts(again.text, again.facts) == again.text


@pytest.mark.usefixtures("no_mining")
class TestWithAModel:
    def test_a_sentence_stands_only_if_it_says_no_more_than_its_predicate(self, annotate, server):
        boast = claim("percent <= 100", "printf(", sentence="percent is at most 100, and value is at most 7.")
        server.propose(IN_RANGE, boast, asserts=[{"line": 23, "sentence": "percent is never negative."}])
        sentences = {fact.predicate: fact.sentence for fact in annotate(CLAMP).files[0].facts}
        assert sentences[IN_RANGE["predicate"]] == "result is from 0 to 100."
        assert sentences["percent >= 0"] == "percent is never negative."
        assert "7" not in sentences["percent <= 100"]

    @pytest.mark.parametrize(
        ("failure", "said"),
        [("down", "down"), ("out_of_credit", "out of credit"), ("refusal", "refused"), ("truncated", "cut off")],
    )
    def test_a_failing_model_is_named_and_the_asserts_are_still_checked(self, annotate, server, failure, said):
        server.fail_with(getattr(scripted, failure))
        outcome = annotate(CLAMP)
        assert outcome.exit_status == 3 and said in outcome.model_problems[0]
        assert [verdict.status for verdict in outcome.files[0].result.assertions] == ["verified"]

    def test_bad_files_cost_no_call_and_stop_no_other(self, project, server, options):
        project.write("good.c", CLAMP)
        project.write("bad.c", "int f(void) { return nope; }\n")
        requests = [Request(Source(project.root, path)) for path in ("bad.c", "missing.c", "good.c")]
        outcome = pipeline.annotate(requests, options, server.access())
        bad, missing, good = outcome.files
        assert "nope" in bad.result.error and "missing.c" in missing.result.error and good.facts
        assert (outcome.exit_status, len(server.requests)) == (2, 1)

    def test_a_helper_that_never_ends_or_crashes_proves_nothing_and_harms_nothing(self, project, server, options):
        helpers = [
            {"name": "spin", "code": "static int spin(int x) { while (x >= 0) { x = x | 1; } return 1; }"},
            {"name": "crash", "code": "static int crash(int x) { int two[2] = {1, 1}; return two[x]; }"},
        ]
        bad = [claim("spin(result)", "return result;"), claim("crash(result)", "return result;")]
        server.propose(*bad, IN_RANGE, helpers=helpers)
        project.write("a.c", CLAMP)
        outcome = pipeline.annotate([Request(Source(project.root, "a.c"))], options, server.access())
        (file,) = outcome.files
        proved = {verdict.predicate for verdict in file.result.assertions if verdict.is_fact}
        assert proved == {IN_RANGE["predicate"], "percent >= 0"}
        assert (file.findings, outcome.exit_status) == ((), 0)

    @pytest.mark.parametrize(
        ("quote", "wrong", "is_bug"),
        [("is never above 99", "code", True), ("is never above 99", "claim", False), ("made up words", "code", False)],
    )
    def test_a_refuted_guess_is_a_bug_only_if_it_was_promised(self, annotate, server, quote, wrong, is_bug):
        promise = {"id": "P1", "text": "The result is below 100.", "quote": quote}
        server.propose(claim("result < 100", "return result;", property="P1"), properties=[promise])
        server.script("repair", {"diagnoses": [{"failure": 1, "wrong": wrong}]})
        outcome = annotate(CLAMP, description="Add clamp\n\nThe result is never above 99.")
        assert [each.stated_property for each in outcome.files[0].findings] == [promise["text"]] * is_bug
        assert outcome.exit_status == is_bug

    def test_a_fix_is_offered_once_the_fixed_file_passes(self, annotate, server, project, options):
        server.propose(IN_RANGE)
        server.script("repair", fix(PRINT, f"if (percent == 0) {{\n    return 1;\n}}\n{PRINT}", "percent can be 0."))
        (finding,) = annotate(DIVIDING, offer_fixes=True).files[0].findings
        offered = finding.fix
        assert (offered.line, offered.end_line, offered.explanation) == (24, 24, "percent can be 0.")
        assert offered.lines[:2] == ("    if (percent == 0) {", "        return 1;")
        project.write("a.c", edited(DIVIDING, [Edit(offered.line, offered.end_line, offered.lines)]))
        assert pipeline.verify([Request(Source(project.root, "a.c"))], options).exit_status == 0

    @pytest.mark.parametrize(
        ("old", "new"),
        [
            (PRINT, 'printf("%d\\n", 501 / percent);'),
            (PRINT, 'printf("%d\\n", 500 / (percent - 7 + (percent == 0)));'),
            (
                "result = 0;\n    }\n    if (result > 100) {",
                "result = 0;\n    }\n    result += result < 101;\n    if (result > 101) {",
            ),
            (f"assert(percent >= 0);\n{PRINT}", 'printf("%d\\n", percent);'),
            (PRINT, f"// factbot: waive it is fine\n{PRINT}"),
        ],
        ids=["still fails", "fails elsewhere", "loses a fact", "deletes an assert", "waives"],
    )
    def test_a_bad_fix_is_withheld_and_the_bug_still_reported(self, annotate, server, old, new):
        server.propose(IN_RANGE)
        server.script("repair", fix(old, new))
        outcome = annotate(DIVIDING, offer_fixes=True)
        assert server.calls("repair")
        assert ([finding.fix for finding in outcome.files[0].findings], outcome.exit_status) == ([None], 1)

    def test_a_fix_in_a_library_is_run_on_the_test_that_failed(self, annotate, server):
        library = "int get(int i)\n{\n    static const int table[4] = {1, 2, 3, 4};\n"
        library += "    if (i < 0 || i > 4) {\n        return -1;\n    }\n    return table[i];\n}\n"
        server.script("repair", fix("if (i < 0 || i > 4) {", "if (i < 0 || i > 3) {"))
        (finding,) = annotate(library, offer_fixes=True).files[0].findings
        assert "get(4)" in server.calls("repair")[0].last
        assert finding.fix.lines == ("    if (i < 0 || i > 3) {",)

    def test_a_proposed_precondition_is_listed_with_the_fact_that_needs_it(self, annotate, server, project, options):
        library = "/* low <= high */\nint fit(int x, int low, int high)\n{\n    int r = x < low ? low : x;\n"
        library += "    r = r > high ? high : r;\n    return r;\n}\n"
        server.propose(claim("low <= high", "int r =", precondition=True), claim("r >= low", "return r;"))
        (file,) = annotate(library).files
        (fact,) = file.facts
        assert [(given.kind, given.predicate) for given in fact.given] == [("precondition", "low <= high")]
        assert standings(project, file, options) == ["holds"]

    def test_a_construct_that_we_cannot_read_is_not_sent_back_as_the_models_mistake(self, annotate, server):
        library = "int f(int x)\n{\n    _Complex int z = x;\n    return __real__ z;\n}\n"
        server.propose(claim("__real__ z == x", "return"))
        (file,) = annotate(library).files
        assert len(server.requests) == 1
        assert ["factbot does not follow" in each.reason for each in file.retractions] == [True]

    def test_what_is_pushed_is_popped_and_a_false_contract_is_refuted(self, annotate, server):
        steps = "int pushed = push(s, v);\nint popped = pop(s);"
        trip = {"form": "scenario", "variables": "struct stack *s, int v", "steps": steps}
        contract = {"form": "contract", "function": "push"}
        first = [{**trip, "predicate": "!pushed || popped == v"}, {**contract, "predicate": "RESULT == nope"}]
        second = [
            {**contract, "predicate": "RESULT == 0 || s->n == OLD(s->n) + 1"},
            {**contract, "predicate": "RESULT == 1"},
        ]
        server.script("claims", *({"claims": [], "library": each} for each in (first, second)))
        (file,) = annotate((CASES / "round_trip" / "stack.c").read_text()).files
        assert "nope" in server.calls("claims")[1].last
        assert {first[0]["predicate"], second[0]["predicate"]} <= {fact.predicate for fact in file.facts}
        assert [each.is_fact for each in file.result.assertions if each.predicate == "RESULT == 1"] == [False]

    def test_a_claim_may_name_a_members_old_value(self, annotate, server):
        grew = claim("s->n == OLD(s->n) + 1", "return;", occurrence=1)
        server.propose(grew)
        (file,) = annotate((CASES / "old_member" / "stack.c").read_text()).files
        assert [each.is_fact for each in file.result.assertions if each.predicate == grew["predicate"]] == [True]
        assert len(server.requests) == 1

    def test_a_second_round_of_invariants_lifts_a_fact_to_all_runs(self, annotate, server, project, options):
        program = (
            "unsigned triple(unsigned n)\n{\n    unsigned total = 1;\n    for (unsigned i = 0; i < n; i++) {\n"
            "        total ^= (i & 1) ? 6 : 12;\n    }\n    return total;\n}\n"
        )
        server.propose(claim("total != 5 || n % 4 == 77", "return total;"))
        server.script("invariants", claims(invariants=[claim(STATES, "total ^=")]))
        (file,) = annotate(program).files
        assert "total != 5" in server.calls("invariants")[0].last
        assert [(fact.k, fact.invariants) for fact in file.facts] == [(None, (("triple", STATES),))]
        assert standings(project, file, options) == ["holds"]


def test_guessing_in_many_files_leaves_time_to_check_some(project, options):
    paths = [project.write(f"f{number}.c", "int half(int x)\n{\n    return x / 2;\n}\n").name for number in range(400)]
    outcome = pipeline.annotate(
        [Request(Source(project.root, path)) for path in paths], replace(options, total_budget=6)
    )
    assert "The budget ran out before this file was reached." not in outcome.files[0].result.notes
    assert outcome.files[-1].result.skipped


def test_the_model_is_not_asked_about_files_that_the_budget_cannot_reach(project, server, options):
    paths = [project.write(f"f{number}.c", CLAMP).name for number in range(9)]
    server.propose(IN_RANGE)
    requests = [Request(Source(project.root, path)) for path in paths]
    outcome = pipeline.annotate(requests, replace(options, total_budget=8), server.access())
    assert len(server.calls("claims")) == 4
    assert "The model was not asked: the budget covers the first 4 files." in outcome.files[-1].result.notes


def test_a_mined_fact_of_a_library_is_not_one_that_only_a_small_k_makes_true(project, options):
    project.write(
        "a.c",
        """
        int letters(const char *s)
        {
            int count = 0;
            while (*s++ > 64)
                count++;
            return count;
        }
        int sign(int n)
        {
            int result = n < 0 ? -1 : 1;
            if (n == 0)
                result = 0;
            return result;
        }
        """,
    )
    (file,) = pipeline.annotate([Request(Source(project.root, "a.c"))], options).files
    assert "sign" in {fact.function for fact in file.facts}
    assert {fact.k for fact in file.facts} == {None}


def test_no_fact_is_mined_of_what_is_only_tested_reset_or_copied(project, options):
    project.write(
        "a.c",
        """
        struct file { int mode, error, at; };
        void restart(struct file *file, int error)
        {
            if (file->mode != 1 && file->mode != 7)
                return;
            file->at = 0;
            file->error = error;
            if (error > file->error)
                file->error = error;
        }
        """,
    )
    assert pipeline.annotate([Request(Source(project.root, "a.c"))], options).files[0].facts == ()


STATES = "total == (i % 4 == 0 ? 1 : i % 4 == 1 ? 13 : i % 4 == 2 ? 11 : 7)"
