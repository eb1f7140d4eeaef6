"""The notes on what runs showed."""

import re
from collections.abc import Iterable

from bot.outcome import RunFinding
from bot.report import words
from bot.report.escaping import one_line, ticked
from bot.report.note import COUNTS_AS, DEFECT_TITLES, MAX_TITLE, Fingerprints, Kind, Note, broken_promise, with_needs

# Of these, a message that names no number, variable or type only says the title again.
_PLAIN = ("null-pointer", "double-free", "uninitialised-read", "division-by-zero", "signed-overflow")


class RunNotes:
    def __init__(self) -> None:
        self._fingerprint = Fingerprints().of

    def notes(self, findings: Iterable[RunFinding]) -> list[Note]:
        return list(map(self._note, findings))

    def _note(self, finding: RunFinding) -> Note:
        at, rule, identity, detail = finding.at, finding.rule, finding.message, ""
        where = f" in `{at.function}`" if at.function else ""
        claim = ticked(one_line(finding.message, 120))
        kind: Kind
        if rule == "assertion":
            kind, title = "failure", f"Assertion {claim} fails{where}" if finding.message else f"An abort{where}"
        elif rule == "fact":
            kind, rule, title = "broken-fact", "broken-fact", "A committed fact does not hold"
            detail = f"a run makes {claim} false"
        elif rule == "promise":
            kind, rule, title = "failure", "stated-property", f"`{at.function}` breaks a stated property"
            detail = broken_promise(finding, f"in this test {claim} is false")
        elif rule == "test":
            kind, title, identity = "test", f"This change breaks {ticked(at.path)}", ""
            detail = finding.message
        else:
            rule = rule if rule in DEFECT_TITLES else "crash"
            kind, title, identity, detail = "defect", DEFECT_TITLES[rule] + where, finding.source, finding.message
            if rule in _PLAIN and not re.search(r"[\d`']", detail):
                detail = ""
        counts_as = "fact" if kind == "broken-fact" else COUNTS_AS.get(rule, "defect")
        is_mild, detail = finding.alarm == "warning", with_needs(detail, finding.example)
        if is_mild and finding.quote:
            ruled_out = f'In the model\'s opinion {finding.quoted_from} rules that out: "{finding.quote}"'
            detail = f"{words.sentence(detail)} {ruled_out}".lstrip()
        return Note(
            kind,
            rule,
            at.path,
            at.line,
            at.line,
            one_line(title, MAX_TITLE),
            (self._fingerprint(at.path, rule, at.function, identity),),
            detail,
            column=len(finding.source) - len(finding.source.lstrip()) + 1,
            function=at.function,
            source=finding.source,
            example=finding.example,
            counts_as=counts_as if finding.example.confirmed and not is_mild else None,
            inherited=finding.alarm == "older",
            waiver=finding.waiver,
            cause=None if finding.alarm == "older" else finding.cause,
            is_mild=is_mild,
            is_documented=is_mild and bool(finding.quote),
        )
