"""Terms as SMT-LIB definitions. None of the text comes from the user."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from bot.verify.formula.terms import Term, cone


class SmtWriter:
    """Defines each term once, so that a running solver is sent only what is new to it.

    Beside definitions it asserts only what is true of every assignment, such as a term's range. So the text allows all
    that the terms do, and more only where it is `loose`.
    """

    logic = ""

    def __init__(self, is_free: Callable[[Term], bool] = lambda term: False) -> None:
        self.is_free = is_free
        self.names: dict[Term, str] = {}
        self.unknowns: dict[str, Term] = {}  # those whose values, with the operators' meaning, give all the others
        self.loose = False
        self._lines: list[str] = []
        self._functions: set[str] = set()

    def define(self, roots: Iterable[Term]) -> str:
        names = self.names
        for term in cone(roots, lambda each: each in names or self.is_free(each)):
            if term in names:
                continue
            if term.op == "const":
                names[term] = ("false", "true")[term.lo] if term.width == 1 else self.literal(term.lo, term.width)
                continue
            name = names[term] = f"t{term.id}"
            if term.op == "var" or self.is_free(term):
                self.loose |= term.op != "var"
                self.unknowns[name] = term
                self.declare(term)
                continue
            args = [names[arg] for arg in term.args]
            if term.op in ("not", "and", "or", "ite", "eq"):
                text = f"({'=' if term.op == 'eq' else term.op} {' '.join(args)})"
            else:
                text = self.expression(term, args)
            self._lines.append(f"(define-fun {name} () {self.sort(term.width)} {text})")
            if term.op == "select":
                self.unknowns[name] = term
            if name in self.unknowns:
                self.bound(term)
        text, self._lines = "".join(line + "\n" for line in self._lines), []
        return text

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Forgets afterwards what was defined within, as the solver does on `pop`."""
        kept = dict(self.names), dict(self.unknowns), set(self._functions)
        yield
        self.names, self.unknowns, self._functions = kept

    def constant(self, name: str, sort: str) -> str:
        self._lines.append(f"(declare-const {name} {sort})")
        return name

    def require(self, text: str) -> None:
        self._lines.append(f"(assert {text})")

    def uninterpreted(self, name: str, term: Term, args: list[str]) -> str:
        """A function of the term's arguments that the solver may choose."""
        name = "_".join([name, *(str(each.width) for each in (term, *term.args))])
        if name not in self._functions:
            self._functions.add(name)
            domain = " ".join(self.sort(arg.width) for arg in term.args)
            self._lines.append(f"(declare-fun {name} ({domain}) {self.sort(term.width)})")
        return f"({name} {' '.join(args)})"

    def declare(self, term: Term) -> None:
        self.constant(self.names[term], self.sort(term.width))
        self.bound(term)

    @abstractmethod
    def sort(self, width: int) -> str: ...

    @abstractmethod
    def literal(self, value: int, width: int) -> str: ...

    @abstractmethod
    def bound(self, term: Term) -> None:
        """Holds an unknown to its range."""

    @abstractmethod
    def expression(self, term: Term, args: list[str]) -> str: ...
