"""Which functions and claims of a file are looked at, from which entries, and in what order."""

from collections.abc import Collection

from bot.c import ir
from bot.c.project import read_text
from bot.c.syntax.tokens import tokens
from bot.verify.driver.entries import entries_for, private_entries
from bot.verify.request import Request
from bot.verify.symbolic.call_graph import Code

_WEIGHT_OF_CLAIMS, _WEIGHT_OF_GUESSES, _WEIGHT_OF_CHANGE = 3, 1, 6


class Priorities:
    def __init__(self, request: Request, code: Code, only: Collection[int] | None = None) -> None:
        self.code, self.program = code, code.program
        program, by_key = code.program, {insertion.key: insertion for insertion in request.insertions}
        self.insertions = {i: by_key[claim.key] for i, claim in enumerate(program.claims) if claim.key in by_key}
        functions = [f for f in program.functions.values() if f.at.path == program.path and f.body is not None]
        claims = {
            index: claim.function
            for index, claim in enumerate(program.claims)
            if claim.at.path == program.path and program.functions[claim.function].body is not None
            if (not claim.key or index in self.insertions) and (only is None or index in only)
        }
        lines = request.changed_lines or frozenset()
        changed = {f.name for f in functions if not lines.isdisjoint(range(f.at.line, f.end_line + 1))}
        if "main" not in program.functions and _stays_within(request, functions):
            # A callee that is an entry of its own is as it was, whatever its callers now do.
            held = {name for i, name in claims.items() if i in self.insertions or program.functions[name].static}
            functions = [f for f in functions if f.name in held or not changed.isdisjoint(code.reachable([f.name]))]
            claims = {index: name for index, name in claims.items() if any(f.name == name for f in functions)}
        self.claims, self.changed = list(claims), changed
        self.private = private_entries(program)
        self._weights = {each.name: 1 + _WEIGHT_OF_CHANGE * (each.name in changed) for each in functions}
        stated = {name for index, name in claims.items() if not self.is_speculative(index)}
        for name in self._weights.keys() & claims.values():
            self._weights[name] += _WEIGHT_OF_CLAIMS if name in stated else _WEIGHT_OF_GUESSES
        functions.sort(key=lambda each: (-self._weights[each.name], each.at.line))
        self.entries = entries_for(program, [each.name for each in functions])

    def is_speculative(self, claim: int) -> bool:
        return claim in self.insertions and self.insertions[claim].speculative

    def entries_of(self, claim: int) -> list[str]:
        return self.entries.get(self.program.claims[claim].function, [""])

    def claims_of(self, entry: str) -> list[int]:
        return [claim for claim in self.claims if entry in self.entries_of(claim)]

    def has_awaited_claims(self, entry: str) -> bool:
        """Whether it leads to a committed fact, or to a claim that a person or the model asked about."""
        return any(claim in self.insertions and not self.is_speculative(claim) for claim in self.claims_of(entry))

    def public_callers(self, claim: int) -> list[str]:
        function = self.program.claims[claim].function
        return list(filter(self.is_loaded, entries_for(self.program, [function], self.private)[function]))

    def is_loaded(self, name: str) -> bool:
        return name in self.program.functions and self.program.functions[name].body is not None

    def weighted_entries(self) -> dict[str, int]:
        """The weightiest first, and of those the smallest, whose spare time the larger ones can then use."""
        weights: dict[str, int] = {}
        for name, entries in self.entries.items():
            for entry in filter(self.is_loaded, entries):
                weights[entry] = max(weights.get(entry, 0), self._weights[name])
        return dict(sorted(weights.items(), key=lambda each: (-each[1], self._size(each[0]))))

    def inner_functions(self) -> dict[str, int]:
        """The functions with claims that are no entries, weighted likewise."""
        holders = {self.program.claims[claim].function for claim in self.claims}
        inner = [name for name, entries in self.entries.items() if name in holders and entries not in ([], [name])]
        return {name: self._weights[name] for name in sorted(inner, key=lambda n: (-self._weights[n], self._size(n)))}

    def _size(self, name: str) -> int:
        functions = self.program.functions
        return sum(len(functions[each].body or ()) for each in self.code.reachable([name]) if each in functions)


def _stays_within(request: Request, functions: list[ir.Function]) -> bool:
    """Whether the change is to functions alone, and not to a type, a macro or a variable that any may use."""
    if request.changed_lines is None:
        return False
    outside = set(request.changed_lines).difference(*(range(f.at.line, f.end_line + 1) for f in functions))
    if not outside:
        return True
    text = read_text(request.source)
    directives = {number for number, line in enumerate(text.split("\n"), 1) if line.lstrip().startswith("#")}
    return outside.isdisjoint(directives | {token.line for token in tokens(text)})
