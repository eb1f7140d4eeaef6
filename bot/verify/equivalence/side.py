"""What an encoded function asks of the world outside it. The base's side records, and the change's side matches."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from bot.verify.equivalence.state import State, Value, Variable
from bot.verify.formula.terms import Term


@dataclass(frozen=True)
class Call:
    """Something that is not looked into: a call, a volatile access, or an expression of unspecified order."""

    what: Hashable
    arguments: Value
    results: tuple[int, ...]  # their widths
    locals: frozenset[Variable]  # those in shared memory that it may be able to reach
    label: str


@dataclass(frozen=True)
class Access:
    address: Term
    length: Term
    writes: bool
    kind: str  # of a scalar that takes alignment, or an object of its type; empty for plain bytes
    locals: frozenset[Variable]


@dataclass(frozen=True)
class Register:
    """A variable that a loop carries from round to round."""

    key: Hashable
    name: str
    entry: Term
    signed: bool
    step: int | None


@dataclass(frozen=True)
class Round:
    again: State | None
    leave: Callable[[], None]  # sends the runs that left the loop on their way


@dataclass(frozen=True)
class Loop:
    key: Hashable
    registers: Sequence[Register]
    locals: frozenset[Variable]
    run: Callable[[State], Round]  # one round, from a state at its head; it can be run again


class Side(ABC):
    @abstractmethod
    def call(self, state: State, call: Call) -> Value:
        """Changes the state to that after the call."""

    @abstractmethod
    def read(self, state: State, call: Call) -> Value:
        """A call that changes nothing."""

    @abstractmethod
    def require(self, state: State, defined: Term) -> None:
        """The run has a defect unless this holds."""

    @abstractmethod
    def expect(self, state: State, defined: Term) -> None:
        """A defect that real programs run with. The change may not bring it, but the base's excuses nothing else."""

    @abstractmethod
    def access(self, state: State, access: Access, in_bounds: Term) -> None:
        """`in_bounds` is when the access is plainly within a known object."""

    @abstractmethod
    def loop(self, state: State, loop: Loop) -> None: ...

    def compared(self, left: Term, right: Term) -> None:  # noqa: B027
        """A hint for the invariants of the loops that are open."""
