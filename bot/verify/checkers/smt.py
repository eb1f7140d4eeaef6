"""SMT solvers that we talk to directly, each from its own wheel."""

import functools
import importlib.metadata
import re
import sys
import threading
import time
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal

from bot import sandbox
from bot.verify.checkers.adapter import Answer, Checker
from bot.verify.checkers.process import Lost, SolverProcess, borrowed
from bot.verify.formula.question import GOALS

Satisfiable = Literal["sat", "unsat", "unknown"]
_VALUE = re.compile(r"\(\s*(t\d+)\s+(true|false|#b[01]+|\d+|\(-\s+\d+\))\s*\)")
_GRACE_SECONDS = 1.0  # for a solver to notice its own time limit, before it is stopped
_FIRST_SHARE = 0.25  # of the time left, for one of several goals: a hard one must not keep the rest from being tried


# Splitting cases along the formula's structure follows one path at a time, which is several times faster.
_Z3_OPTIONS = (
    "auto_config=false",
    "smt.case_split=3",
    "smt.arith.propagate_eqs=false",
    "smt.arith.eager_eq_axioms=false",
)


class Dialogue:
    """One problem in a running solver. Any reply but the expected one ends it: a solver goes on after an error."""

    def __init__(self, solver: "SmtSolver", process: SolverProcess, deadline: float, cancel: threading.Event | None):
        self._solver, self._process, self._cancel = solver, process, cancel
        self.deadline = deadline
        self.asked: list[str] = []
        self.said: list[str] = []
        self._unsent = ["(reset)"]

    def tell(self, commands: str) -> None:
        self._unsent.append(commands)

    def _ask(self, command: str) -> str:
        commands, self._unsent = "\n".join([*self._unsent, command]), []
        self.asked.append(commands)
        self.said.append(self._process.exchange(commands, self.deadline + _GRACE_SECONDS, self._cancel).strip())
        return self.said[-1]

    def check(self, command: str, seconds: float) -> Satisfiable:
        """Raises Lost."""
        seconds = min(seconds, self.deadline - time.monotonic())
        if seconds <= 0:
            return "unknown"
        reply = self._ask(self._solver.limited(command, int(seconds * 1000) + 1))
        if reply not in ("sat", "unsat", "unknown"):
            raise Lost("memory" if "out of memory" in reply else "crash", reply.encode())
        return reply  # type: ignore[return-value]

    def values(self, command: str) -> dict[str, int]:
        """Truth values as 0 and 1, and bit vectors as unsigned numbers. Raises Lost."""
        reply = self._ask(command)
        if "(error" in reply:
            raise Lost("crash", reply.encode())
        return {name: _number(text) for name, text in _VALUE.findall(reply)}


def _number(text: str) -> int:
    if text[0] in "tf":
        return int(text == "true")
    return int(text[2:], 2) if text[0] == "#" else -int(text[2:-1]) if text[0] == "(" else int(text)


class SmtSolver(Checker):
    """Asks one goal after another of the same definitions, so that what it learns from one serves the next."""

    settles_each_goal = True
    package = ""

    @abstractmethod
    def start(self) -> tuple[list[str], Sequence[Path | str]]:
        """The command that answers SMT-LIB on its standard input, and the paths that it reads."""

    @abstractmethod
    def limited(self, check: str, milliseconds: int) -> str:
        """Commands that make a check, which answers `unknown` if it takes longer."""

    def on_file(self, name: str) -> tuple[str, ...]:
        return (*self.start()[0], name)

    @functools.cached_property
    def version(self) -> str:
        return importlib.metadata.version(self.package)

    @contextmanager
    def dialogue(self, seconds: float, memory_mb: int, cancel: threading.Event | None) -> Iterator[Dialogue]:
        with borrowed(*self.start(), memory_mb) as process:
            yield Dialogue(self, process, time.monotonic() + seconds, cancel)

    def run(self, text: str, seconds: float, memory_mb: int, cancel: threading.Event | None) -> Answer:
        definitions, _, asking = text.partition(GOALS)
        checks = [line for line in asking.split("\n") if line.startswith("(check-sat")]
        showing = asking.rpartition("\n")[2] if "(get-value" in asking else ""
        goals: dict[int, Answer] = {}
        failure, said = Lost("time" if checks else "crash"), list[str]()
        try:
            with self.dialogue(seconds, memory_mb, cancel) as dialogue:
                said = dialogue.said
                dialogue.tell(definitions)
                if len(checks) == 1:  # a solver simplifies more when nothing has to be taken back
                    dialogue.tell(f"(assert {checks[0].split()[1].strip('()')})")
                    checks = ["(check-sat)"]
                for share in (_FIRST_SHARE, 1.0)[len(checks) == 1 :]:
                    for number in (each for each in range(len(checks)) if each not in goals):
                        reply = dialogue.check(checks[number], (dialogue.deadline - time.monotonic()) * share)
                        if reply == "unsat":
                            goals[number] = Answer("holds")
                        elif reply == "sat":
                            goals[number] = Answer("fails", dialogue.values(showing) if showing else {})
        except Lost as lost:
            failure = lost
        failed = [answer for answer in goals.values() if answer.verdict == "fails"]
        answer = failed[0] if failed else Answer("holds" if goals and len(goals) == len(checks) else failure.why)
        output = "".join(f"{each}\n" for each in said).encode() + failure.output
        return replace(
            answer, goals=goals, command=self.on_file("query.smt2"), output=output, files={"query.smt2": text}
        )


class Bitwuzla(SmtSolver):
    name = package = "bitwuzla"
    language = "bit-vectors"

    def start(self) -> tuple[list[str], Sequence[Path | str]]:
        return [sys.executable, "-I", str(Path(__file__).with_name("bitwuzla_command.py"))], sandbox.python_paths()

    def limited(self, check: str, milliseconds: int) -> str:
        return f"; milliseconds {milliseconds}\n{check}"


class Z3(SmtSolver):
    """It is asked only about integers, which no other checker has."""

    name, package = "z3", "z3-solver"
    language = "integers"

    def start(self) -> tuple[list[str], Sequence[Path | str]]:
        return [self.path, *_Z3_OPTIONS, "-in"], [self.path]

    def on_file(self, name: str) -> tuple[str, ...]:
        return self.path, *_Z3_OPTIONS, name

    def limited(self, check: str, milliseconds: int) -> str:
        """Left in force, the limit would also make a `push` fail."""
        return f"(set-option :timeout {milliseconds})\n{check}\n(set-option :timeout 0)"
