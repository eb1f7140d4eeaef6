"""Spells out standard input for what the library models chose, so that a counterexample can be replayed.

What the next byte must be is kept here, beside the program's memory, where it costs a proof nothing.
"""

from bot.verify.formula.terms import Term
from bot.verify.symbolic.remarks import INPUT, PREFER, Detail, Kind, Remark, Spelled
from bot.verify.symbolic.strings import ByteSet, Strings, among, byte_set
from bot.verify.symbolic.trace import NOWHERE
from bot.verify.symbolic.values import Aggregate

# What lies ahead: anything, nothing, a byte that is spelled but unread, or from _STOP on, no byte of some set.
_ANYTHING, _NOTHING, _UNREAD, _STOP = range(4)
_SPACE = byte_set(b" \t-\r]")
_READABLE = byte_set(b" -~\n]")
_DIGITS = byte_set(b"0-9xX]")
_HEXADECIMAL = byte_set(b"0-9a-fA-FxX]")
_FLOATING = byte_set(b"0-9.eExXiI(]")
_SHORT_TEXT = 12


class Spelling(Strings):
    """Leaves only INPUT and PREFER remarks, which no proof reads: a mistake here can cost a replay, never a fact."""

    _stops: list[ByteSet]

    def begin_input(self) -> None:
        self._stops = [_SPACE]

    def _when(self, condition: Term | None = None) -> Term:
        return self.f.all((self.state.guard, self.stdin.from_stdin, condition or self.f.true))

    def _is(self, ahead: int) -> Term:
        return self.f.eq(self.stdin.ahead, self.f.const(ahead, 32))

    def _become(self, ahead: int, when: Term) -> None:
        self.stdin = self.stdin._replace(ahead=self.f.ite(when, self.f.const(ahead, 32), self.stdin.ahead))

    def _note(self, kind: Kind[Detail], when: Term, detail: Detail, value: Term) -> None:
        if when is not self.f.false and (kind is INPUT or value is not self.f.true):
            self.trace.steps.append(Remark(kind, when, detail, value))

    def _expect(self, byte: Term, when: Term) -> None:
        f = self.f
        stopped = (f.and_(self._is(_STOP + i), among(f, byte, stop)) for i, stop in enumerate(self._stops))
        other = f.and_(self._is(_UNREAD), f.not_(f.eq(byte, self.stdin.unread)))
        self._note(PREFER, when, "faithful", f.not_(f.any((self._is(_NOTHING), other, *stopped))))

    def _spell_byte(self, byte: Term, when: Term) -> None:
        self._expect(byte, when)
        self._note(PREFER, when, None, among(self.f, byte, _READABLE))
        self._note(INPUT, self.f.and_(when, self.f.not_(self._is(_UNREAD))), "byte", byte)

    def _stop(self, members: ByteSet, when: Term) -> None:
        if members not in self._stops:
            self._stops.append(members)
        self._become(_STOP + self._stops.index(members), when)

    def _spell_number(self, how: Spelled, value: Term, continuing: ByteSet) -> None:
        when = self._when()
        self._note(PREFER, when, "faithful", self.f.not_(self.f.or_(self._is(_NOTHING), self._is(_UNREAD))))
        self._note(INPUT, when, how, value)
        self._stop(continuing, when)

    def fb_input_from(self, standard_input: Term) -> None:
        self.stdin = self.stdin._replace(from_stdin=self.state.decide(self.f.nonzero(standard_input)))

    def fb_input_byte(self, byte: Term) -> None:
        self._spell_byte(byte, self._when())
        self._become(_ANYTHING, self._when())

    def fb_input_text(self, pointer: Term, length: Term) -> None:
        f, when = self.f, self._when(self.f.nonzero(length))
        if when is f.false:
            return
        text = self.snapshot(pointer, self.zero, NOWHERE)
        start = []
        for index in range(min(_SHORT_TEXT, max(self.state.span(length)[1], 1))):
            offset = f.add(text.offset, self.offset(index))
            start.append(text.contents.read(f, offset, 1, (offset.lo, offset.hi)))
        readable = (f.implies(f.ult(self.offset(i), length), among(f, byte, _READABLE)) for i, byte in enumerate(start))
        self._note(PREFER, when, None, f.all(readable))
        self._note(PREFER, when, "faithful", f.ult(length, self.offset(1 << 16)))
        self._spell_byte(start[0], when)
        rest = Aggregate(text.contents, f.add(text.offset, self.offset(1)))
        self._note(INPUT, when, rest, f.sub(length, self.offset(1)))
        self._become(_ANYTHING, when)

    def fb_input_signed(self, value: Term) -> None:
        self._spell_number("signed", value, _DIGITS)

    def fb_input_unsigned(self, value: Term, base: Term) -> None:
        how: Spelled = "octal" if base.lo == 8 else "hex" if base.lo == 16 else "unsigned"
        self._spell_number(how, value, _HEXADECIMAL if how == "hex" else _DIGITS)

    def fb_input_double(self, value: Term) -> None:
        self._spell_number("double", value, _FLOATING)

    def fb_input_space(self) -> None:
        f, when = self.f, self._when()
        for separator in b" \n":
            wanting = (
                self._is(_STOP + i)
                for i, stop in enumerate(self._stops)
                if i and any(low <= ord(" ") <= high for low, high in stop) == (separator == ord("\n"))
            )
            self._note(INPUT, f.and_(when, f.any(wanting)), "byte", f.const(separator, 8))
        stays = f.or_(self._is(_NOTHING), f.and_(self._is(_UNREAD), f.not_(among(f, self.stdin.unread, _SPACE))))
        self._stop(_SPACE, f.and_(when, f.not_(stays)))

    def fb_input_stop(self, condition: Term, scanset: Term) -> None:
        self._stop(byte_set(self.text(scanset)), self._when(self.f.nonzero(condition)))

    def fb_input_unread(self, condition: Term, scanset: Term) -> None:
        f, when = self.f, self._when(self.f.nonzero(condition))
        byte = f.var(8)
        self._note(PREFER, when, "faithful", f.not_(among(f, byte, byte_set(self.text(scanset)))))
        self._spell_byte(byte, when)
        self.stdin = self.stdin._replace(unread=f.ite(when, byte, self.stdin.unread))
        self._become(_UNREAD, when)

    def fb_input_end(self, condition: Term) -> None:
        when = self._when(self.f.nonzero(condition))
        self._note(PREFER, when, "faithful", self.f.not_(self._is(_UNREAD)))
        self._become(_NOTHING, when)
