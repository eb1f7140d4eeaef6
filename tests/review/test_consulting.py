"""The model's part in a review, against the scripted server."""

import json
import subprocess
import threading
from pathlib import Path

import pytest

from bot.review.context import AnalysisContext
from bot.review.equivalence import Compared
from bot.review.local import review_branch
from bot.verify.request import Options
from tests.support.model_server import ModelServer, claim, claims

CASES = Path(__file__).parents[1] / "data" / "model"
FIND = {name: {"find.c": (CASES / "find_regression" / f"{name}.c").read_text()} for name in ("base", "head")}
FIND_REPLY = json.loads((CASES / "find_regression" / "reply.json").read_text())

HEADER = """\
typedef struct vault vault;
vault *vault_new(void);
void vault_free(vault *v);
/* Returns the number of coins in the vault, also
 * after it was sealed. */
int vault_count(const vault *v);
/* `coins` must not be negative. */
void vault_add(vault *v, int coins, const char *word);
"""
# No search finds the word, so only a scenario that knows it can tell the versions apart.
VAULT = """\
#include <stdlib.h>
#include "vault.h"
struct vault { int coins, sealed; };
vault *vault_new(void) { return calloc(1, sizeof(vault)); }
void vault_free(vault *v) { free(v); }
void vault_add(vault *v, int coins, const char *word)
{
    unsigned hash = 0;
    while (*word)
        hash = hash * 2654435761u + (unsigned char)*word++;
    v->sealed = hash == %du;
    if (coins > 0 && coins < 100)
        v->coins = coins;
}
int vault_count(const vault *v)
{
    return v->coins;
}
"""
WORD = "open sesame"
HASH = sum(ord(letter) * 2654435761**power for power, letter in enumerate(reversed(WORD))) % 2**32
BASE = {"vault.h": HEADER, "vault.c": VAULT % HASH}
FORGETFUL = {"vault.c": BASE["vault.c"].replace("return v->coins;", "return v->sealed ? 0 : v->coins;")}
SCENARIO = """\
void scenario_sealed(void)
{
    vault *v = vault_new();
    if (!v)
        return;
    vault_add(v, 7, "open sesame");
    int count = vault_count(v);
    printf("count %d", count);
    vault_free(v);
    ENDING
}"""


def scenarios(*endings, quote=""):
    entries = [{"code": SCENARIO.replace("ENDING", each), "purpose": "It counts.", "quote": quote} for each in endings]
    return {"scenarios": entries}


@pytest.fixture
def server():
    with ModelServer() as server:
        yield server


@pytest.fixture
def reviewed(project, server, monkeypatch):
    monkeypatch.setattr("bot.steps.proposing.mine", lambda request, options: [])
    monkeypatch.setattr("bot.steps.contracting.mine", lambda subjects, budget: list(subjects))
    monkeypatch.setattr("bot.scenarios.campaign.MOST_EFFORT", 0.3)

    monkeypatch.setattr("bot.review.runs.stages.prove_same", lambda _, __, known, ___: Compared(known, {}))

    def run(base, change, description="Tidy up"):
        project.commit(base)
        project.commit(change, branch="change", message=description)
        return review_branch(project.root, None, AnalysisContext(options=Options(), access=server.access()))

    return run


def examples(review):
    return [example for change in review.report.outcome.changes for example in change.examples]


def with_quote(quote):
    return {**FIND_REPLY, "properties": [{**FIND_REPLY["properties"][0], "quote": quote}]}


def test_a_claim_that_held_before_and_fails_now_is_shown_and_does_not_fail(reviewed, server, project):
    server.script("claims", FIND_REPLY)
    review = reviewed(FIND["base"], FIND["head"])
    (held,) = (each for each in examples(review) if each.claim)
    assert (held.subject, held.before, held.after) == (FIND_REPLY["claims"][0]["predicate"], "true", "false")
    assert "contains(" in held.test and "held before the change, and fails now" in review.summary
    assert review.report.exit_status == 0
    assert "-    for (int i = 0; i < n; i++)" in server.calls("claims")[0].prompt
    for branch, printed in (("change", "false\n"), ("main", "true\n")):
        project.git("switch", "--quiet", branch)
        shown = subprocess.run(held.command, shell=True, cwd=project.root, capture_output=True, text=True)
        assert shown.stdout == printed


@pytest.mark.parametrize(("diagnoses", "status"), [([], 1), ([{"failure": 1, "wrong": "claim"}], 0)])
def test_it_fails_if_the_comment_promises_it_and_only_the_authors_words_are_quoted(reviewed, server, diagnoses, status):
    server.script("claims", with_quote("returns 1 if v is among the first n"))
    server.script("repair", {"diagnoses": diagnoses})
    review = reviewed(FIND["base"], FIND["head"])
    messages = [note.message for note in review.report.notes if note.fails]
    assert (review.report.exit_status, len(messages)) == (status, status)
    assert all('comment on `contains` says "Returns 1 if v is among the first n"' in each for each in messages)
    assert all("exactly when" not in each for each in messages)


def test_a_guess_that_is_wrong_of_both_versions_is_dropped_whatever_it_quotes(reviewed, server):
    promise = {"id": "P1", "text": "It finds v.", "quote": "Returns 1 if v is among"}
    server.propose(claim("found == 7", "return found;", property="P1"), properties=[promise])
    review = reviewed(FIND["base"], FIND["head"])
    assert (review.report.exit_status, [each for each in examples(review) if each.claim]) == (0, [])


def test_a_scenario_shows_a_difference_and_the_opinion_on_it_never_fails(reviewed, server):
    server.script(
        "scenarios", scenarios("nope();;; int;)"), scenarios("assert(count == 7);", quote="No functional change")
    )
    opinion = {"difference": 1, "intended": False, "explanation": "A sealed vault looks empty."}
    server.script("assessment", {"promises_no_change": "no functional change", "differences": [opinion]})
    review = reviewed(BASE, FORGETFUL, "Tidy up vault_count. No functional change.")
    (example,) = examples(review)
    assert (example.before, example.after, example.opinion.intended) == ('"count 7"', '"count 0"', False)
    assert WORD in example.test and "#include" not in example.test and len(server.calls("scenarios")) == 2
    assert "not mentioned in the description" in review.summary and "A sealed vault looks empty" in review.summary
    assert (review.report.outcome.promised_same, review.report.exit_status) == ("No functional change.", 0)
    assert "after it was sealed" in server.calls("scenarios")[0].prompt


@pytest.mark.parametrize(("alarms", "status"), [([], 1), ([{"alarm": 1, "misuse": True}], 0)])
def test_a_scenario_that_breaks_a_promise_fails_the_check(reviewed, server, alarms, status):
    quote = "number of coins in the vault, also after it was sealed"
    server.script("scenarios", scenarios("assert(count == 7);", quote=quote))
    server.script("assessment", {"differences": [], "alarms": alarms})
    review = reviewed(BASE, FORGETFUL)
    assert review.report.exit_status == status
    assert [(note.path, quote in note.message) for note in review.report.notes if note.fails] == [
        ("vault.c", True)
    ] * status
    assert (examples(review)[0].before, examples(review)[0].after) == ('"count 7"', '"count 0"')


@pytest.mark.parametrize(
    ("ending", "edit", "rules"),
    [
        ("", ("return v->coins;", "return (&v->coins)[2 * v->sealed];"), ["out-of-bounds"]),
        ("vault_count(v);", ("return v->coins;", "return v->sealed ? +v->coins : v->coins;"), []),
    ],
    ids=["a bug", "a misuse"],
)
def test_a_fault_in_a_scenario_is_an_alarm_unless_the_base_has_it_too(reviewed, server, ending, edit, rules):
    server.script("scenarios", scenarios(ending))
    review = reviewed(BASE, {"vault.c": BASE["vault.c"].replace(*edit)})
    assert server.calls("scenarios")
    assert [each.rule for each in review.report.outcome.run_findings] == rules
    assert review.report.exit_status == len(rules)


@pytest.mark.parametrize(("quote", "status"), [("`coins` must not be negative", 0), ("coins are always positive", 1)])
def test_a_comment_that_rules_the_argument_out_turns_the_alarm_into_a_condition(reviewed, server, quote, status):
    base = "int price(int coins)\n{\n    static const int table[4] = {1, 2, 3, 4};\n"
    base += "    if (coins < 0 || coins > 3)\n        return 0;\n    return table[coins];\n}\n"
    head = "/* `coins` must not be negative. */\n" + base.replace("coins < 0 || ", "")
    excuse = {"alarm": 1, "argument": "`coins` is negative", "quote": quote}
    server.script("assessment", {"differences": [], "alarms": [excuse]})
    review = reviewed({"price.c": base}, {"price.c": head})
    assert (review.report.exit_status, review.report.counts.warnings) == (status, 1 - status)
    assert ("rules that out" in review.markdown) == (not status)


def test_a_review_waits_for_two_replies_in_a_row(reviewed, server):
    """No question of a round is answered until all of them have been asked."""

    def held_until_all_ask(replies):
        everyone = threading.Barrier(len(replies), timeout=120)
        for stage, reply in replies.items():
            server.script(stage, lambda call, reply=reply: (everyone.wait(), reply(call))[1])

    promise = with_quote("Returns 1 if v is among")["properties"]
    broken = claim(FIND_REPLY["claims"][0]["predicate"], "return found;", property="P1")
    bounded = claim("total != 5 || n % 4 == 77", "return total;")
    held_until_all_ask(
        {"claims": claims(broken, bounded, properties=promise), "scenarios": lambda _: {"scenarios": []}}
    )
    nothing = {"diagnoses": [], "invariants": [], "differences": []}
    held_until_all_ask(dict.fromkeys(("repair", "invariants", "assessment"), lambda _: nothing))
    added = "unsigned triple(unsigned n)\n{\n    unsigned total = 1;\n    for (unsigned i = 0; i < n; i++) {\n"
    added += "        total ^= (i & 1) ? 6 : 12;\n    }\n    return total;\n}\n"
    review = reviewed(FIND["base"], {"find.c": FIND["head"]["find.c"] + added})
    assert (len(server.requests), review.report.problems) == (5, ())
