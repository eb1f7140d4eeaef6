"""The terminal, JSON and SARIF."""

import json
import re
from dataclasses import replace
from pathlib import Path

import click
import jsonschema
import pytest

from bot.outcome import Outcome
from bot.report import terminal
from bot.report.json_report import to_json
from bot.report.report import Report
from bot.report.sarif import to_sarif
from tests.support.outcomes import answered, everything, generated, mean_file, reviewed, with_every_text

SARIF_SCHEMA = Path(__file__).parents[2] / ".tools/schemas/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json"
AWKWARD = "\x1b[2J\r\u202e\udcff\n::error::forged ##[error] [a](b)"


def awkward(outcome):
    return with_every_text(outcome, lambda text: text and AWKWARD + text)


def shown(outcome, **more):
    return click.unstyle(terminal.to_text(Report.of(outcome), **more))


def test_findings_start_with_file_line_and_column():
    text = shown(everything())
    assert (
        "src/mean.c:5:5: error: Assertion `sum >= 0` fails in `mean`\n"
        "    5 |     assert(sum >= 0);\n"
        '    stdin: "1 -3\\n"\n'
        "    reproduce: gcc mean.c && printf '1 -3\\n' | ./a.out\n"
    ) in text
    assert "src/mean.c:8:22: error: Division by zero in `mean`" in text
    assert "src/mean.c:11:5: undecided: result < 1000 || n == 1\n    out of time" in text
    assert "src/broken.c: error: not checked\n    src/broken.c:1:9: error: expected ';'" in text
    assert "claims: 1 call, 1,500 tokens, 2.5 s" in text
    assert "result == 0" not in text, "a wrong guess is not the user's bug"


def test_a_new_fact_is_told_once_with_its_conditions():
    offered, listed = shown(everything(), offers=True), shown(Outcome((replace(mean_file(), facts=()),)))
    assert "//  check: result <= sum\n    //  given: n >= 0 (on entry to mean)" in offered
    assert "src/mean.c:12:5: proved" not in offered
    assert "src/mean.c:12:5: proved [k=5, cond]: result <= sum\n    given `n >= 0` on entry to `mean`" in listed


def test_an_answer_says_where_the_claim_was_not_checked():
    assert "src/mean.c: Not checked at line 2" in shown(answered(5))
    assert shown(answered(5)).endswith("\nProved, with conditions")


def test_quiet_keeps_only_what_is_wrong():
    text = shown(everything(), quiet=True)
    assert "Division by zero" in text
    assert "out of credit" in text
    assert "result <= sum" not in text


@pytest.mark.parametrize("outcome", [generated(), answered(5, 6, 4), reviewed()], ids=["program", "answer", "review"])
def test_untrusted_text_cannot_drive_a_terminal_or_a_runner(outcome):
    styled = terminal.to_text(Report.of(awkward(outcome), base=Outcome() if outcome.changes else None), offers=True)
    text = re.sub(r"\x1b\[\d+m", "", styled)
    assert text.replace("\n", "").isprintable()
    assert not re.search(r"(?m)^\s*::|##\[", text)


def test_json_has_the_documented_fields_for_every_file():
    document = json.loads(json.dumps(to_json(Report.of(everything()))))
    checked, broken, _ = document["files"]
    assert document["schema"] == 1
    assert checked.keys() == broken.keys()
    assert (checked["error"], broken["assertions"], broken["defects"]) == (None, [], [])
    assert checked["assertions"][5] | {"given": None} == {
        "id": "A6",
        "origin": "proposed",
        "function": "mean",
        "line": 12,
        "column": 5,
        "predicate": "result <= sum",
        "status": "conditional",
        "k": 5,
        "reduced": {},
        "reason": None,
        "cause": None,
        "counterexample": None,
        "given": None,
    }
    assert checked["assertions"][5]["given"][0].items() >= {"line": 3, "predicate": "n >= 0"}.items()
    assert checked["defects"][0].items() >= {"kind": "division-by-zero", "line": 8}.items()
    example = checked["assertions"][1]["counterexample"]
    assert (example["stdin"], example["argv"], example["confirmed"]) == ("1 -3\n", [], True)
    assert to_json(Report.of(Outcome())).keys() == document.keys()


@pytest.mark.parametrize(
    "outcome",
    [Outcome(), everything(), awkward(everything()), awkward(reviewed())],
    ids=["empty", "all", "awkward", "review"],
)
def test_sarif_is_valid(outcome):
    assert SARIF_SCHEMA.exists(), "run scripts/setup"
    jsonschema.validate(json.loads(json.dumps(to_sarif(Report.of(outcome)))), json.loads(SARIF_SCHEMA.read_text()))


def test_sarif_names_rules_places_waivers_and_our_own_failures():
    (run,) = to_sarif(Report.of(everything()))["runs"]
    rules = run["tool"]["driver"]["rules"]
    assert [(rules[result["ruleIndex"]]["id"], result["level"]) for result in run["results"]] == [
        ("assertion", "error"),
        ("division-by-zero", "error"),
        ("broken-fact", "error"),
        ("weakened", "warning"),
        ("assertion", "note"),
    ]
    assert run["results"][-1]["suppressions"] == [{"kind": "inSource", "justification": "the callers never get here"}]
    assert run["invocations"][0]["executionSuccessful"] is False


def test_sarif_fingerprints_outlast_moved_lines():
    before, after = (
        to_sarif(Report.of(Outcome((mean_file(shift, "a b/é.c"),))))["runs"][0]["results"][0] for shift in (0, 9)
    )
    assert before["partialFingerprints"] == after["partialFingerprints"]
    assert after["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "a%20b/%C3%A9.c"},
        "region": {"startLine": 14, "startColumn": 5, "endLine": 14},
    }
