"""What a review says of a change, in each format."""

from dataclasses import replace

import click
import pytest

from bot.outcome import FileOutcome, Finding, FunctionChange, Outcome, Place, Property, RunFinding
from bot.report import markdown, terminal, words
from bot.report.json_report import to_json
from bot.report.report import Report
from bot.report.sarif import to_sarif
from bot.verify.reasons import Reason
from bot.verify.results import PROVABLE_KINDS, Defect, DefectSearch, FileResult
from tests.support.outcomes import INPUT, TEST, mean_file, reviewed


def review_of(outcome, **more):
    return Report.of(outcome, base=Outcome(), **more)


def only(*names):
    return Outcome(changes=tuple(change for change in reviewed().changes if change.function in names))


@pytest.mark.parametrize(
    ("outcome", "headline"),
    [
        (only("total", "tidy", "fresh"), "`total` behaves differently"),
        (only("tidy", "scan", "old"), "`tidy` is proved the same; no difference found in `scan`; 1 removed function"),
        (only("parse", "port"), "A bug is fixed in `parse`; `port` could not be compared"),
        (replace(only("port"), unchecked=reviewed().unchecked), "Nothing that changed could be checked"),
        (Outcome((FileOutcome(FileResult("a.c")),)), "No function's code has changed"),
    ],
)
def test_the_headline_says_what_changed(outcome, headline):
    assert review_of(outcome).headline == headline


def test_the_summary_has_a_line_for_each_function_with_the_news_first():
    page = markdown.summary(review_of(reviewed()))
    assert page.startswith("### factbot: 1 bug in `label`, 1 test broken by `label`; ")
    assert [line.split(" | ")[2].removesuffix(" |") for line in page.split("\n") if line.startswith("| `")] == [
        "**Broken:** leak and a failing test",
        "**Behaves differently:** `total(values, 2)` gave `3` and now gives `4`",
        '**Fixed:** with `stdin: "7"`, `main.c` ran into a crash, and no longer does',
        "Not compared: it needs a header",
        "New: no bug found in 900 runs",
        "No difference found in 41,200 runs, but none reached lines 42, 43 and 47",
        "Proved the same for every run, given `n >= 0` on entry to `mean`",
        "Removed",
    ]
    assert "- `src/win.c`, lines 3 and 4: It is left out." in page
    assert "`tests/sum.c` now fails; `tests/gui.c` was not run (it does not link here)" in page


def test_a_hundred_functions_are_counted_and_folded():
    functions = tuple(FunctionChange("a.c", f"f{number}", number, "tested", runs=9) for number in range(100))
    shown, folded = markdown.summary(review_of(Outcome(changes=functions))).split("<details>")
    assert shown.startswith("### factbot: No difference found in 100 functions\n")
    assert (shown.count("| `f"), folded.count("| `f")) == (10, 90)


@pytest.mark.parametrize(
    ("more", "failing"),
    [
        ({}, ["leak", "test"]),
        ({"fail_on": ["assertion", "defect", "fact"]}, []),
        ({"fail_on": ["hang", "unchecked"]}, ["unchecked", "unchecked"]),
    ],
)
def test_a_warning_and_an_older_fault_never_fail(more, failing):
    report = review_of(reviewed(), **more)
    assert ([note.rule for note in report.notes if note.fails], report.exit_status) == (failing, bool(failing))


def test_a_leak_fails_only_a_review():
    leak = Defect("leak", "main", 1, INPUT)
    outcome = Outcome((FileOutcome(FileResult("a.c", defects=(leak,)), findings=(Finding(leak),)),))
    assert (outcome.exit_status, Report.of(outcome).exit_status, review_of(outcome).exit_status) == (0, 0, 1)
    assert Report.of(outcome).headline == "1 warning"


def test_a_fault_that_a_run_and_a_checker_both_found_is_told_once_and_the_run_decides():
    file = replace(mean_file(), findings=mean_file().findings[1:2], standings=(), changes=())
    seen = RunFinding(
        "division-by-zero", Place("src/mean.c", 8, "mean"), replace(TEST, needs="`n` is 0"), "", "warning"
    )
    report = review_of(Outcome((file,), run_findings=(seen,)))
    (note,) = (note for note in report.notes if note.kind == "defect")
    assert (note.level, note.detail, report.exit_status) == ("warning", "It happens only when `n` is 0", 0)


def test_json_sarif_and_the_terminal_carry_the_changes_and_the_cause():
    report = review_of(replace(reviewed(), files=(mean_file(),)))
    document, (run,) = to_json(report), to_sarif(report)["runs"]
    assert document["changes"][5]["example"].items() >= {"before": "3", "after": "4"}.items()
    assert run["properties"]["changes"] == document["changes"]
    assert [
        (each["rule"], each["function"], each["cause"]["line"]) for each in document["findings"] if each["fails"]
    ] == [
        ("assertion", "total", 5),
        ("division-by-zero", "total", 5),
        ("broken-fact", "total", 5),
        ("leak", "label", 24),
        ("test", "label", 24),
    ]
    leak = next(result for result in run["results"] if result["ruleId"] == "leak")
    places = (leak[key][0]["physicalLocation"]["region"]["startLine"] for key in ("locations", "relatedLocations"))
    assert tuple(places) == (24, 21)
    text = click.unstyle(terminal.to_text(report))
    assert "src/mean.c:30:1: tidy: proved the same for every run" in text
    assert "It comes from the change at src/sum.c:24." in text


def test_ruled_out_names_its_kinds_and_never_stands_beside_a_defect():
    file = FileOutcome(FileResult("a.c", functions=("f",), defect_search=DefectSearch(True, kinds=PROVABLE_KINDS[:2])))
    assert words.defect_search(file).startswith(
        "out-of-bounds access and null pointers are ruled out for every run; not"
    )
    leaking = Report.of(Outcome((file,), run_findings=(RunFinding("leak", Place("a.c", 1, "f"), TEST),)))
    (entry,) = to_json(leaking)["files"]
    assert (entry["defects"][0]["kind"], entry["defect_search"]["ruled_out"]) == ("leak", False)
    assert "ruled out" not in terminal.to_text(leaking)
    stopped = FileOutcome(FileResult("a.c", defect_search=DefectSearch(why=Reason("memory"))))
    assert words.defect_search(stopped) == "not ruled out: the checker ran out of memory"


def test_a_property_is_never_called_proved_and_has_the_weakest_scope_of_its_facts():
    file = mean_file()
    wide = file.facts[1]
    narrow = replace(wide, k=2, reduced={"MAX": 4})
    stated = Property("P1", "Any date is read rightly.", file.result.assertions[7:], (wide, narrow))
    report = Report.of(Outcome((FileOutcome(FileResult("days.c"), properties=(stated,)),)))
    assert "rightly.\n    supported by 2 facts at k=2, MAX=4:" in click.unstyle(terminal.to_text(report))
    (entry,) = to_json(report)["files"][0]["properties"]
    assert (entry["status"], entry["scope"]) == ("proved", {"k": 2, "reduced": {"MAX": 4}, "conditional": False})
