"""What a change does to each function, in words. Every format says them alike."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from bot.outcome import Difference, FunctionChange, Outcome, ProjectTest
from bot.report import words
from bot.report.escaping import one_line, ticked
from bot.report.note import Note

MOST_NAMES = 3  # in one phrase; more are counted
MOST_SPANS = 6
MAX_VALUE = 120  # characters
MAX_INPUT = 50  # of a program, to be quoted in a sentence

_ORDER = ("broken", "differs", "unknown", "new", "tested", "same", "removed")


@dataclass(frozen=True)
class Row:
    """One changed function's line in a review."""

    change: FunctionChange
    state: str  # its status, or "broken"
    label: str
    detail: str = ""

    @property
    def is_news(self) -> bool:
        return self.state in ("broken", "differs")

    @property
    def joint(self) -> str:
        """What stands between the label and the detail."""
        return "" if not self.detail else " " if self.state in ("same", "tested") else ": "


def rows(outcome: Outcome, notes: Sequence[Note]) -> list[Row]:
    """The news first, and what was edited before what only a macro or a type has changed."""
    bugs: dict[tuple[str, str], list[Note]] = {}
    for note in notes:
        if note.is_bug and not note.is_excused:
            bugs.setdefault(note.blamed, []).append(note)
    ordered = [_row(change, bugs.get((change.path, change.function), [])) for change in outcome.changes]
    ordered = [replace(row, label="not checked") if _is_unchecked(row, outcome) else row for row in ordered]
    warned = {note.blamed for note in notes if note.is_mild and not note.is_excused}
    ordered = [_with_warning(row) if (row.change.path, row.change.function) in warned else row for row in ordered]
    ordered.sort(key=lambda row: (not row.is_news, row.change.origin is not None, _ORDER.index(row.state)))
    return ordered


def _with_warning(row: Row) -> Row:
    """It must not read as a clean bill of health."""
    if row.is_news:
        return row
    return replace(row, detail=f"{row.detail}, apart from the warning" if row.change.runs else "see the warning")


def _is_unchecked(row: Row, outcome: Outcome) -> bool:
    change = row.change
    return row.state == "unknown" and any(
        each.path == change.path and set(change.changed_lines) <= set(each.lines or change.changed_lines)
        for each in outcome.unchecked
    )


def examples(all_rows: Iterable[Row]) -> list[tuple[Difference, list[str]]]:
    """Each example once, with the functions that it is about."""
    found: dict[Difference, list[str]] = {}
    for row in all_rows:
        # A broken function's own example is its bug, which is told elsewhere.
        for example in row.change.further if row.state == "broken" else row.change.examples:
            found.setdefault(example, []).append(row.change.function)
    return list(found.items())


def _row(change: FunctionChange, bugs: Sequence[Note]) -> Row:
    status, example = change.status, change.example
    if bugs:
        return Row(change, "broken", "broken", words.listed(list(dict.fromkeys(bug.what for bug in bugs))))
    if status == "differs" and example:
        is_surprise = any(each.opinion and not each.opinion.intended for each in change.examples)
        said = before_and_after(example) + " (not mentioned in the description, in the model's opinion)" * is_surprise
        return Row(change, status, "fixed" if example.fixed else "behaves differently", said)
    if status == "same":
        given = "; ".join(map(words.condition, change.given))
        return Row(change, status, "proved the same", f"for {words.runs_in(change.k)}" + (given and f", given {given}"))
    if status == "tested":
        return Row(change, status, "no difference found", f"in {words.count(change.runs, 'run')}{_unreached(change)}")
    if status == "new":
        tried = f"no bug found in {words.count(change.runs, 'run')}{_unreached(change)}" if change.runs else ""
        return Row(change, status, "new", tried or change.reason or "")
    if status == "removed":
        return Row(change, status, "removed")
    return Row(change, "unknown", "not compared", change.reason or "")


def _unreached(change: FunctionChange) -> str:
    return f", but none reached {lines(change.unreached_lines)}" if change.unreached_lines else ""


def before_and_after(example: Difference) -> str:
    subject = f"{value(example.subject)} " if example.subject else "it "
    if example.claim:
        held, failed = "held before the change, and fails now", "failed before the change, and holds now"
        return subject + (held if example.before == "true" else failed)
    if example.language == "text" and len(example.test) <= MAX_INPUT and "\n" not in example.test:
        subject = f"with {value(example.test)}, {subject}"
    if example.fixed:
        return f"{subject}ran into {one_line(example.before, MAX_VALUE)}, and no longer does"
    return f"{subject}gave {value(example.before)} and now gives {value(example.after)}"


def from_the_model(example: Difference) -> list[str]:
    """Sentences to follow an example, which keep the model's words apart from the author's."""
    said = [words.sentence(f"The claim is the model's: {example.claim}")] if example.claim else []
    if opinion := example.opinion:
        verdict = "intended" if opinion.intended else "not mentioned in the description"
        quote = f'The description says: "{opinion.quote}"' if opinion.intended and opinion.quote else ""
        said.append(" ".join(filter(None, (f"The model's opinion: {verdict}.", words.sentence(opinion.reason), quote))))
    return said


def broken_promise(outcome: Outcome, all_rows: Sequence[Row]) -> str:
    """Sets a description that promises no change of behaviour beside the differences."""
    names = {row.change.function: None for row in all_rows if row.state == "differs"}
    if not (outcome.promised_same and names):
        return ""
    verb = "behave" if len(names) > 1 else "behaves"
    return f'The description says "{outcome.promised_same}", but {functions(names)} {verb} differently.'


def generated_test(test: ProjectTest) -> str:
    """The output of one that fails is to follow."""
    said = {"passes": "passes under the sanitizers.", "not run": words.sentence(f"was not run: {test.reason}")}
    return f"The test program {ticked(test.path)} {said.get(test.state, 'fails:')}"


def value(text: str) -> str:
    return ticked(one_line(text, MAX_VALUE) or " ")


def lines(numbers: Iterable[int]) -> str:
    """Such as "lines 3 to 5 and 9"."""
    ordered = sorted(set(numbers))
    runs = [[line for _, line in run] for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    spans = [span for run in runs[:MOST_SPANS] for span in ([f"{run[0]} to {run[-1]}"] if run[2:] else map(str, run))]
    if left := sum(map(len, runs[MOST_SPANS:])):
        spans.append(f"{left} more")
    return f"{'lines' if ordered[1:] else 'line'} {words.listed(spans)}"


def functions(names: Iterable[str]) -> str:
    """By name if they are few. Only what is plainly a C name is shown, so that a headline can be trusted."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) <= MOST_NAMES and all(re.fullmatch(r"[A-Za-z_]\w{0,50}", name, re.ASCII) for name in distinct):
        return words.listed([f"`{name}`" for name in distinct])
    return words.count(len(distinct), "function")


def what_changed(all_rows: Sequence[Row]) -> list[str]:
    """Phrases for a headline: the differences, or else what is known of the rest."""

    def named(*states: str, fixed: bool = False) -> list[str]:
        chosen = (row.change for row in all_rows if row.state in states)
        return [each.function for each in chosen if bool(each.example and each.example.fixed) == fixed]

    phrases = []
    if fixed := named("differs", fixed=True):
        phrases.append(f"a bug is fixed in {functions(fixed)}")
    if differing := named("differs"):
        phrases.append(f"{functions(differing)} {'behave' if len(set(differing)) > 1 else 'behaves'} differently")
    if not any(row.is_news for row in all_rows):
        if same := named("same"):
            phrases.append(f"{functions(same)} {'are' if len(set(same)) > 1 else 'is'} proved the same")
        if tested := named("tested"):
            phrases.append(f"no difference found in {functions(tested)}")
        phrases += [
            words.count(len(names), f"{state} function") for state in ("new", "removed") if (names := named(state))
        ]
    return phrases


def tests(outcome: Outcome) -> str:
    """One sentence on the project's own tests. Those that the change breaks are findings too."""
    by_state: dict[str, list[ProjectTest]] = {}
    for test in outcome.tests:
        by_state.setdefault(test.state, []).append(test)
    wording = {
        "broken": ("now fails", "now fail"),
        "passes": ("passes", "pass"),
        "fails on both": ("fails here with or without the change", "fail here with or without the change"),
        "not run": ("was not run", "were not run"),
    }
    parts = []
    for state, (one, many) in wording.items():
        if found := by_state.get(state):
            paths = words.listed([ticked(test.path) for test in found]) if len(found) <= MOST_NAMES else str(len(found))
            reasons = {test.reason for test in found}
            because = f" ({reasons.pop()})" if len(reasons) == 1 and all(reasons) else ""
            parts.append(f"{paths} {many if found[1:] else one}{because}")
    return f"The project's own tests and examples, under the sanitizers: {'; '.join(parts)}." if parts else ""
