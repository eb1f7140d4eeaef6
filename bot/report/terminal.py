"""The report for a person at a terminal. Each finding starts with `file:line:column:`, for editors."""

from collections.abc import Iterable, Iterator

import click

from bot.facts.comment import render
from bot.outcome import Answer, Difference, FileOutcome, Generated, Outcome, ProjectTest, Unchecked
from bot.report import changes, words
from bot.report.escaping import for_terminal, one_line
from bot.report.note import Note
from bot.report.report import Report
from bot.verify.results import Counterexample, Verdict
from bot.verify.support import stats_table

MAX_SOURCE_SHOWN = 200
MOST_ROWS = 40
_INDENT = "    "
_STATE_COLOURS = {"broken": "red", "differs": "cyan", "same": "green", "tested": "green", "unknown": "yellow"}
_COLOURS = {
    "error": "red",
    "warning": "yellow",
    "notice": "cyan",
    "proved": "green",
    "proved with conditions": "green",
    "undecided": "yellow",
    "never reached": "yellow",
    "not checked": "yellow",
    "fails": "red",
    "failed": "red",
    "passed": "green",
}


def to_text(report: Report, *, quiet: bool = False, offers: bool = False) -> str:
    """Styled with ANSI codes. `quiet` keeps only what is wrong; `offers` spells out the new facts."""
    outcome = report.outcome
    new = [note for note in report.notes if note.kind == "fact"]
    offered = {(note.path, fact.line, fact.predicate) for note in new for fact in note.facts}
    readable = [] if quiet or outcome.answer else [file for file in outcome.files if not file.result.error]
    if report.is_review:
        blocks = [] if quiet else [_changes(report), *(_difference(*each) for each in changes.examples(report.rows))]
    else:
        blocks = [_file(file, offered, report) for file in readable]
    blocks += [_offer(note) for note in new if offers]
    if outcome.generated:
        blocks.append(_generated(outcome.generated, outcome.tests))
    blocks += [_note(note) for note in report.notes if note.kind not in ("fact", "unchecked")]
    blocks += map(_left_out, outcome.unchecked)
    blocks += [_unchecked(error, paths) for error, paths in report.errors.items()]
    if outcome.answer:
        blocks.append(_answer(outcome.answer, outcome.files[0]))
    if not quiet:
        blocks += [_background(report), _usage(outcome), _legend(report)]
    blocks += [map(for_terminal, stats_table.table(file.result)) for file in outcome.files if file.result.stats]
    blocks.append(_ending(report))
    return "\n\n".join(filter(None, ("\n".join(block) for block in blocks)))


def headline(report: Report) -> str:
    colour = "yellow" if report.is_neutral else {0: "green", 1: "red"}.get(report.exit_status, "yellow")
    return click.style(report.headline, fg=colour, bold=True)


def _at(path: str, line: int, column: int) -> str:
    return click.style(for_terminal(one_line(f"{path}:{line}:{column}:")), bold=True)


def _word(word: str) -> str:
    return click.style(word, fg=_COLOURS.get(word))


def _line(text: str) -> str:
    return for_terminal(one_line(text))


def _under(text: str, depth: int = 1) -> str:
    return "\n".join(_INDENT * depth + line for line in for_terminal(text).rstrip("\n").split("\n"))


def _changes(report: Report) -> Iterator[str]:
    if promise := changes.broken_promise(report.outcome, report.rows):
        yield _line(promise)
    for row in report.rows[:MOST_ROWS]:
        change = row.change
        said = f"{row.joint}{_line(row.detail)}"
        label = click.style(row.label, fg=_STATE_COLOURS.get(row.state))
        yield f"{_at(change.path, change.line, 1)} {_line(change.function)}: {label}{said}"
    if rest := report.rows[MOST_ROWS:]:
        yield f"and {words.count(len(rest), 'more function')}, which --json lists"


def _difference(example: Difference, functions: list[str]) -> Iterator[str]:
    yield click.style(_line(f"Before and after, in {changes.functions(functions)}:"), bold=True)
    yield _under(example.test, 2)
    yield _under(f"before: {one_line(example.before)}")
    yield _under(f"after:  {one_line(example.after)}")
    yield from (_under(one_line(sentence)) for sentence in changes.from_the_model(example))
    if example.command:
        yield for_terminal(f"{_INDENT}reproduce: {example.command}")


def _left_out(code: Unchecked) -> Iterator[str]:
    what = f" {changes.lines(code.lines)}" if code.lines else ""
    yield f"{_at(code.path, min(code.lines, default=1), 1)} {_word('warning')}: not checked{what and ':' + what}"
    yield from map(_under, filter(None, (code.reason, code.output)))


def _background(report: Report) -> Iterator[str]:
    outcome = report.outcome
    if report.is_review:
        yield from map(_line, filter(None, (changes.tests(outcome), report.claims_in_brief)))
        for file in filter(words.has_code, outcome.files):
            for verdict in report.claims_of(file):
                if verdict.status == "unknown" and verdict.origin == "assert":
                    yield from _verdict(verdict, file.path)
            yield _line(f"{file.path}: defects: {report.defect_search(file).replace('`', '')}")
    yield from (_line(f"Assumed: {assumption}") for assumption in report.assumptions)


def _file(file: FileOutcome, offered: set[tuple[str, int, str]], report: Report) -> Iterator[str]:
    """Failures come later, with their inputs, and so do the facts on offer. A wrong guess of our own is no news."""
    result = file.result
    for verdict in result.assertions:
        is_news = verdict.is_fact and (file.path, verdict.line, verdict.predicate) not in offered
        if is_news if verdict.origin == "proposed" else verdict.status != "falsified":
            yield from _verdict(verdict, file.path)
    name = click.style(_line(file.path) + ":", bold=True)
    if guesses := [verdict for verdict in result.assertions if verdict.origin == "proposed" and not verdict.is_fact]:
        yield f"{name} {words.count(len(guesses), 'proposed claim')} not proved"
    for stated in file.properties:
        yield f"{name} property: {_line(stated.text)}"
        yield _under(one_line(words.support(stated).replace("`", "")) + (":" if stated.facts else ""))
        yield from (_under(f"line {fact.line} [{fact.tag}]: {one_line(fact.sentence)}") for fact in stated.facts)
    for given_up in file.retractions:
        became = f" to `{given_up.replacement}`" if given_up.replacement else ""
        yield f"{name} " + _line(f"the claim `{given_up.predicate}` was {given_up.kind}{became}: {given_up.reason}")
    if result.skipped:
        yield f"{name} {_word('not checked')}, as the budget ran out: {_line(', '.join(result.skipped))}"
    for why in dict.fromkeys(each.why for each in result.unchecked):
        alike = [each for each in result.unchecked if each.why == why]
        names = [each.function for each in alike if each.function]
        lines = (line for each in alike for line in range(each.line, max(each.line, each.end_line) + 1))
        said = f"{changes.functions(names) if names else changes.lines(lines)}: {why}{words.settled_by(why.setting)}"
        yield f"{_at(file.path, alike[0].line, 1)} {_word('not checked')}: {_line(said)}"
    yield from (f"{name} {_line(remark)}" for remark in result.notes)
    if words.has_code(file):
        yield f"{name} defects: {_line(report.defect_search(file).replace('`', ''))}"


def _verdict(verdict: Verdict, path: str) -> Iterator[str]:
    tag = f" [{_line(words.tag(verdict))}]" if verdict.is_fact else ""
    status = _word("proved" if verdict.is_fact else words.status(verdict))
    yield f"{_at(path, verdict.line, verdict.column)} {status}{tag}: {_line(verdict.predicate)}"
    yield from (_under(f"given {one_line(words.condition(given))}") for given in verdict.given)
    if verdict.status != "precondition" and (why := words.why(verdict)):
        yield _under(why)


def _offer(note: Note) -> Iterator[str]:
    yield f"{_at(note.path, note.line, note.column)} {_word('notice')}: {note.title}, to go above this line"
    yield from (click.style(_under("\n".join(render(fact))), fg="green") for fact in note.facts)


def _note(note: Note) -> Iterator[str]:
    yield f"{_at(note.path, note.line, note.column)} {_word(note.level)}: {_line(note.title)}"
    if note.source and note.kind != "fix":
        yield for_terminal(f"{note.line:>5} | {note.source[:MAX_SOURCE_SHOWN].expandtabs(4)}")
    if note.detail:
        yield _under(note.detail)
    if note.cause and (note.cause.path, note.cause.line) != (note.path, note.line):
        yield _under(one_line(f"It comes from the change at {note.cause.path}:{note.cause.line}."))
    if note.waiver:
        yield _under(f"Waived: {note.waiver.reason}")
    elif note.inherited:
        yield _under("The base branch has this too, so it is not held against this change.")
    elif note.example and note.kind == "test":
        yield for_terminal(f"{_INDENT}reproduce: {note.example.command}")
    elif note.example:
        yield from _example(note.example)
    if note.suggestion and note.suggestion.lines and note.kind != "failure":
        lines = f"line {note.line}" if note.line == note.end_line else f"lines {note.line} to {note.end_line}"
        yield _under(f"In place of {lines}:")
        yield _under("\n".join(note.suggestion.lines), 2)


def _example(example: Counterexample) -> Iterator[str]:
    yield from (_under(f"{label}: {value}") for label, value in words.inputs(example))
    if not example.confirmed:
        yield _under("Not confirmed: the code was not run on this input.")
    if example.note:
        yield _under(f"note: {example.note}")
    if example.test:
        yield _under("test:")
        yield _under(example.test, 2)
    if example.command:
        # Further lines stay as they are: indenting would change what the command does.
        yield for_terminal(f"{_INDENT}reproduce: {example.command}")


def _unchecked(error: str, paths: list[str]) -> Iterator[str]:
    others = f" (nor {words.count(len(paths) - 1, 'other file')})" if paths[1:] else ""
    yield f"{click.style(_line(paths[0]) + ':', bold=True)} {_word('error')}: not checked{others}"
    yield _under(error)


def _generated(generated: Generated, tests: Iterable[ProjectTest]) -> Iterator[str]:
    for test in tests:
        yield _line(changes.generated_test(test))
        if test.state == "broken":
            yield _under(test.reason)
    yield from (f"found and fixed: {_line(repair)}" for repair in generated.repairs)
    for example in generated.examples:
        gave = f", and gave {words.data(example.actual)}" if example.state == "failed" else ""
        said = f"{words.data(example.stdin)} should give {words.data(example.expected)}{gave}"
        yield f"example {_word(example.state.replace('-', ' '))}: {for_terminal(said)}"
        if example.note:
            yield _under(example.note)


def _answer(answer: Answer, file: FileOutcome) -> Iterator[str]:
    yield from (_line(f"{file.path}: {remark}") for remark in file.result.notes)
    for verdict in answer.verdicts:
        yield from _verdict(verdict, file.path)
        if verdict.counterexample:
            yield from _example(verdict.counterexample)
    if answer.helpers:
        yield "It calls:"
        yield _under(answer.helpers)


def _usage(outcome: Outcome) -> Iterator[str]:
    if outcome.usage:
        yield f"Model {_line(outcome.model or '')}: {words.count(outcome.tokens, 'token')}"
    for stage in outcome.usage:
        cached = f" and {stage.cached} from the cache" if stage.cached else ""
        spent = f"{words.count(stage.calls, 'call')}{cached}, {words.count(stage.tokens, 'token')}"
        yield _under(f"{stage.stage}: {spent}, {stage.seconds:.1f} s")


def _legend(report: Report) -> Iterator[str]:
    if report.is_review and not report.counts.suggested:
        return
    files = report.outcome.files
    verdicts = [verdict for file in files for verdict in file.result.assertions]
    lines = [report.k_meaning.replace("`", "").replace("; ", ".\n")]
    if any(verdict.reduced for verdict in verdicts if verdict.is_fact):
        lines.append("NAME=N in a tag means that the constant was shrunk to N for the proof.")
    if report.is_review:
        verdicts, files = [], ()
    if any(verdict.status == "precondition" for verdict in verdicts):
        lines.append("An assertion is assumed when it opens a function whose callers are out of sight.")
    reasons = [*(verdict.why for verdict in verdicts), *(file.result.defect_search.why for file in files)]
    if any(why and why.more_time_may_help for why in reasons) or any(file.result.skipped for file in files):
        lines.append("A larger --budget may decide more.")
    elif any(why and why.cause == "too-hard" for why in reasons):
        lines.append("With --timeout S, the checkers keep trying a claim until it has had S seconds.")
    yield from (click.style(line, dim=True) for line in lines if line)


def _ending(report: Report) -> Iterator[str]:
    yield from map(_line, report.remarks)
    yield from (f"{_word('error')}: {_line(problem)}" for problem in report.problems)
    answer = report.outcome.answer
    yield click.style(words.conclusion(answer), bold=True) if answer else headline(report)
