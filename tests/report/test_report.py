from dataclasses import replace

import pytest

from bot.facts import changes
from bot.outcome import FileOutcome, Finding, Outcome
from bot.report.report import Report
from bot.verify.results import Counterexample, Defect, FileResult
from tests.support.outcomes import CODE, INPUT, answered, everything, mean_file


def report_of(file, **more):
    return Report.of(Outcome((file,)), **more)


def defect_file(path, *defects, text="a\nb\n"):
    return FileOutcome(FileResult(path, defects=defects), text, findings=tuple(map(Finding, defects)))


def test_failures_come_first_and_facts_last():
    notes = Report.of(everything()).notes
    assert [(note.kind, note.line, note.level) for note in notes] == [
        ("failure", 5, "error"),
        ("defect", 8, "error"),
        ("broken-fact", 6, "error"),
        ("weakened", 12, "warning"),
        ("fix", 8, "notice"),
        ("failure", 10, "notice"),
        ("fact", 12, "notice"),
        ("fact", 4, "notice"),
    ]


def test_the_headline_counts_each_kind_and_never_hides_a_failure_of_ours():
    assert Report.of(everything()).headline == (
        "Incomplete: 2 bugs, 1 broken fact, 1 file not checked, 2 functions not reached, 1 fact weakened or deleted, "
        "2 facts proved (1 conditional), 1 claim undecided, 1 finding waived"
    )
    assert Report.of(Outcome(), problems=["GitHub is down."]).headline == "Could not finish"


@pytest.mark.parametrize(
    ("fail_on", "failing"),
    [((), []), (("defect",), ["defect"]), (("fact", "weakened"), ["broken-fact", "weakened"]), (("timeout",), [])],
)
def test_fail_on_decides_what_fails(fail_on, failing):
    report = report_of(mean_file(), fail_on=fail_on)
    assert [note.kind for note in report.notes if note.fails] == failing
    assert report.exit_status == (1 if failing else 0)


def test_exit_statuses_rank_bugs_then_our_failures_then_bad_input():
    bug, bad = mean_file(), FileOutcome(FileResult("bad.c", "no"))
    ours = FileOutcome(FileResult("ours.c", "crashed", error_is_ours=True))
    statuses = [Report.of(Outcome(files)).exit_status for files in [(bad, ours, bug), (bad, ours), (bad,), ()]]
    assert statuses == [1, 3, 2, 0]
    assert Report.of(Outcome((bad,)), problems=["The model is down."]).exit_status == 3
    assert [Report.of(answered(index)).exit_status for index in (5, 6, 4)] == [0, 1, 3]


def test_what_the_base_has_too_is_shown_and_does_not_fail():
    report = report_of(mean_file(shift=7), base=Outcome((replace(mean_file(), changes=()),)))
    assert [note.kind for note in report.notes if note.inherited] == ["failure", "defect", "fix", "broken-fact"]
    assert (report.exit_status, report.counts.bugs, report.counts.inherited) == (0, 0, 3)


def test_a_bug_that_was_only_possible_on_the_base_is_the_authors():
    sure = Defect("bad-shift", "f", 1, INPUT)
    unsure = replace(sure, counterexample=Counterexample())
    assert report_of(defect_file("a.c", unsure)).exit_status == 0
    assert report_of(defect_file("a.c", sure), base=Outcome((defect_file("a.c", unsure),))).exit_status == 1


def test_a_broken_fact_that_the_change_widens_is_the_authors():
    head = replace(mean_file(), findings=(), changes=changes.compare(CODE.replace("k=5", "k=2"), CODE))
    assert report_of(head, base=Outcome((mean_file(),))).exit_status == 1


def test_fingerprints_outlast_moved_lines_and_tell_lookalikes_apart():
    before, after = ([note.fingerprints for note in report_of(mean_file(shift)).notes] for shift in (0, 40))
    assert before == after
    twins = [Defect("bad-shift", "f", line, INPUT) for line in (1, 2)]
    notes = report_of(defect_file("a.c", *twins, text="x <<= n;\nx <<= n;\n")).notes
    assert len({note.fingerprint for note in notes}) == 2


def test_a_defect_that_several_files_lead_to_is_told_once():
    own = Defect("null-pointer", "f", 2, INPUT)
    foreign = replace(own, path="lib.c")
    callers = (defect_file("a.c", foreign), defect_file("b.c", foreign))
    for files, source in [(callers, ""), ((*callers, defect_file("lib.c", own)), "b")]:
        assert [(note.path, note.source) for note in Report.of(Outcome(files)).notes] == [("lib.c", source)]


def test_two_suggestions_never_share_a_line_and_a_fix_wins():
    file = mean_file()
    fix = replace(file.findings[1].fix, line=4, end_line=5)
    file = replace(file, findings=(file.findings[0], replace(file.findings[1], fix=fix)))
    assert [(note.kind, note.line) for note in report_of(file).notes if note.overlaps] == [("failure", 5), ("fact", 4)]
