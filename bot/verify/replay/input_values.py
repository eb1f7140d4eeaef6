"""What the terms of a trace come to on one input, in Kleene's three-valued logic: None is unknown."""

import random
import re
from collections.abc import Mapping
from dataclasses import dataclass

from bot.verify.formula.model import Model
from bot.verify.formula.terms import MEANING, Term, from_float, wrap
from bot.verify.replay.inputs import spelled
from bot.verify.symbolic import remarks
from bot.verify.symbolic.remarks import Remark
from bot.verify.symbolic.trace import Trace
from bot.verify.symbolic.values import Aggregate

_LONGEST_TEXT = 64  # bytes in one read
_NEARBY = 40  # terms between a read and the variables that it made
_NUMBER = re.compile(rb"-?\d{1,18}")
_LINE, _WORD = re.compile(rb".*\n?"), re.compile(rb"\S+")


class _Unknown(Exception):
    pass


@dataclass
class _Text:
    """One read of a line or a word."""

    length: Term
    is_line: bool
    content: bytes = b""


class InputValues:
    """Makes up an input as the trace reads it, from the numbers and text of an example.

    A variable gets a value only if the spelled input forces the real program to have that value too.
    """

    def __init__(self, trace: Trace, example: bytes, given: Mapping[Term, int]) -> None:
        self._trace, self._example, self._at, self._rng = trace, example, 0, random.Random(example)
        self._values: dict[Term, int | None] = {**given, **({trace.argv[0]: 1} if trace.argv else {})}
        self._read_as: dict[Term, str | _Text] = {}
        self._texts: dict[int, _Text] = {}  # by their array
        reads = trace.remarks(remarks.INPUT)
        for before, read in zip([None, *reads], reads, strict=False):
            self._note_read(read, before)

    def _note_read(self, read: Remark, before: Remark | None) -> None:
        leaves = _leaves(read.value)
        if len(leaves) != 1 or (variable := leaves[0]).op != "var":
            return
        if not isinstance(read.detail, Aggregate):
            self._read_as.setdefault(variable, read.detail)
            return
        # Its first byte is the read before. That shows its array, and the choice of whether a newline ends it.
        newer = [leaf for leaf in _leaves(before.value if before else None) if leaf.name > variable.name]
        endings = [leaf for leaf in newer if leaf.op == "var" and (leaf.lo, leaf.hi) == (0, 1)]
        text = self._read_as[variable] = _Text(variable, bool(endings))
        self._values |= dict.fromkeys(endings, 1)
        self._texts |= {leaf.name: text for leaf in newer if leaf.op == "select"}

    def give(self, variable: Term, value: int) -> None:
        if variable.op == "var":
            self._values.setdefault(variable, value)

    def choose_ordinary_outcome(self, wish: Term) -> None:
        """Of a library call's few outcomes, a replay gets the first if it is the one wished for: a match, say."""
        leaves = _leaves(wish)
        is_outcome = len(leaves) == 1 and leaves[0].lo == 0 and leaves[0].hi <= 2 and leaves[0] not in self._read_as
        if is_outcome and Model({})[wish]:
            self.give(leaves[0], 0)

    def spelling(self, read: Remark) -> bytes | None:
        def known(term: Term) -> int:
            if (value := self[term]) is None:
                raise _Unknown
            return value

        try:
            return spelled(self._trace, known, read)
        except _Unknown:
            return None

    def __getitem__(self, root: Term) -> int | None:
        values, stack = self._values, [root]
        while stack:
            term = stack[-1]
            if term not in values and (wanted := self._wanted(term)):
                stack.append(wanted)
            elif stack.pop() not in values:
                values[term] = self._evaluate(term)
        return values[root]

    def _wanted(self, term: Term) -> Term | None:
        """The next argument that has to be evaluated."""
        values, args = self._values, term.args
        if term.op in ("ite", "and", "or") and (first := values.get(args[0])) is not None:
            if term.op == "ite":
                args = (args[1 if first else 2],)
            elif first == (term.op == "or"):
                return None
        return next((arg for arg in args if arg not in values), None)

    def _evaluate(self, term: Term) -> int | None:
        if term.op == "const":
            return term.lo
        if term.op == "var":
            return self._take(term, self._read_as[term]) if term in self._read_as else None
        args = [self._values.get(arg) for arg in term.args]
        if term.op == "select":
            text, offset = self._texts.get(term.name), args[0]
            if text is None or offset is None or term.width != 8 or not 0 <= offset < (self[text.length] or 0):
                return None
            return wrap(text.content.ljust(offset + 1, b"a")[offset], 8)
        if term.op == "ite":
            return args[1 if args[0] else 2] if args[0] is not None or args[1] == args[2] else None
        if term.op in ("and", "or") and (decisive := int(term.op == "or")) in args:
            return decisive
        return None if None in args else MEANING[term.op](term.width, term.args[0].width, *args)

    def _take(self, variable: Term, how: str | _Text) -> int:
        if isinstance(how, _Text):
            how.content = self._next(_LINE if how.is_line else _WORD)[:_LONGEST_TEXT]
            value = len(how.content) + (how.is_line and how.content[-1:] not in b"\n")
        elif how == "byte":
            value = self._example[self._at] if self._at < len(self._example) else -1
            self._at += 1
        else:
            value = int(self._next(_NUMBER) or self._rng.randint(0, 3))
            value = from_float(value, variable.width) if how == "double" else value
        return max(variable.lo, min(variable.hi, wrap(value, variable.width)))

    def _next(self, pattern: re.Pattern[bytes]) -> bytes:
        found = pattern.search(self._example, self._at)
        self._at = found.end() if found else len(self._example)
        return found[0] if found else b""


def _leaves(root: Term | None) -> list[Term]:
    """The variables and array reads of a small term; none for a large one."""
    seen = [root] if root else []
    for term in seen:
        seen += [arg for arg in term.args if arg not in seen]
        if len(seen) > _NEARBY:
            return []
    return [term for term in seen if term.op in ("var", "select")]
