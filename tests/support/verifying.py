"""Runs the engine on C text, and finds verdicts by their predicate."""

from dataclasses import dataclass

from bot.c.source import Insertion, Source
from bot.verify.engine import verify
from bot.verify.request import Options, Request
from bot.verify.results import FileResult

HEADERS = "".join(f"#include <{name}.h>\n" for name in ("assert", "stdio", "stdlib", "string"))


@dataclass(frozen=True)
class Verified:
    result: FileResult

    def __getitem__(self, predicate):
        (verdict,) = (each for each in self.result.assertions if each.predicate == predicate)
        return verdict

    def scope(self, predicate):
        verdict = self[predicate]
        return verdict.status, verdict.k, dict(verdict.reduced)

    def given(self, predicate):
        return [condition.predicate for condition in self[predicate].given]

    @property
    def defects(self):
        return [(defect.kind, defect.function) for defect in self.result.defects]


def verified(project, code, *, claims=(), base=None, invariants=(), **options):
    """`claims` and `invariants` are (predicate, text of the line that it goes above) pairs."""
    text = project.write("case.c", HEADERS + code).read_text()

    def inserted(pairs, prefix):
        lines = text.splitlines()
        places = [next(number for number, line in enumerate(lines, 1) if above in line) for _, above in pairs]
        return tuple(Insertion(f"{prefix}{n}", places[n], pair[0]) for n, pair in enumerate(pairs))

    request = Request(
        Source(project.root, "case.c"),
        inserted(claims, "claim"),
        base=base and Source(project.root, "case.c", overlay={"case.c": HEADERS + base}),
        invariants=inserted(invariants, "invariant"),
    )
    result = verify(request, Options(**options))
    assert result.error is None
    return Verified(result)
