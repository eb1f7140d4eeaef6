"""Runs a draft on every input, and turns its probes into claims that are only just true or only just false."""

import operator
import random
import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from benchmarks.differential import programs
from benchmarks.differential.drafts import Draft, Probe
from bot import sandbox
from bot.c.source import Insertion, Source

_COMPARE = {"<=": operator.le, ">=": operator.ge, "==": operator.eq, "!=": operator.ne}
_MOST_EVENTS = 60_000
_DRIVER = Path(__file__).with_name("driver.c")
_GCC = (
    "gcc",
    "-w",
    "-fno-strict-aliasing",
    "-fsanitize=undefined,bounds-strict",
    "-fno-sanitize=alignment",  # no defect to factbot, and Csmith points into packed structs
    "-fsanitize-undefined-trap-on-error",
)


@dataclass(frozen=True)
class Event:
    line: int
    value: int  # of a probe, or whether a claim held
    rounds: int  # the most rounds of one loop, or levels of recursion, up to here


@dataclass(frozen=True)
class Run:
    events: tuple[Event, ...]
    rounds: int
    defective: bool  # it ended at a defect


@dataclass(frozen=True)
class Subject:
    seed: int
    text: str
    insertions: tuple[Insertion, ...]
    runs: Mapping[tuple[int, ...], Run]
    shows_every_caller: bool = False
    is_called_once: bool = False  # a library, of which each run makes one call
    siblings: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_complete(self) -> bool:
        """Whether these are all its runs. Uninitialised memory holds only zero in them, and `main` is one caller."""
        return "unset" not in self.text and "int main" in self.text

    def without_main(self) -> "Subject":
        """Its functions alone. What holds for any caller holds for this one."""
        text = re.sub(r"static (?=int f[0-9]|[\w ]+ h;)", "", self.text.partition("int main")[0])
        return replace(
            self, text=text, insertions=tuple(each for each in self.insertions if each.line <= text.count("\n"))
        )

    def as_library(self) -> "Subject":
        """With `main` as an ordinary function, through which its static functions are judged."""
        return replace(self, text=self.text.replace("int main(", "int entry("))

    def write(self, folder: Path) -> Source:
        for name, text in {f"seed{self.seed}.c": self.text, **self.siblings}.items():
            (folder / name).write_text(text)
        return Source(folder, f"seed{self.seed}.c")

    def shown(self) -> str:
        lines = self.text.splitlines()
        for insertion in self.insertions:
            lines[insertion.line - 1] += f" /* proposed: {insertion.predicate} */"
        return "\n".join(lines) + "\n"


def subject(seed: int, draft: Callable[[random.Random], Draft] = programs.draft) -> Subject:
    rng = random.Random(seed)
    while (runs := _run(program := draft(rng))) is None:
        pass
    seen = defaultdict(list)
    for run in runs:
        for event in run.events:
            seen[event.line].append(event)
    inserted_share = rng.choice((0, 0.5, 1))
    lines, insertions, tests = [], [], {}
    chosen: dict[int, tuple[str, int]] = {}
    for number, line in enumerate(program.lines, 1):
        if isinstance(line, str):
            lines.append(re.sub("«.*?»", "", line).rstrip())
            continue
        values = [value for value, _ in reversed(Counter(event.value for event in seen[number]).most_common())]
        is_spare = line.denies is not None and line.denies >= len(values)
        if is_spare or (not seen[number] and rng.random() < 0.9):  # few claims that no run reaches
            lines.append("")
            continue
        # A false assertion would be a condition of all that follows it, which a proposed claim never is.
        inserted = (rng.random() < inserted_share or line.denies is not None) and not line.is_assertion
        if line.is_condition or line.denies is not None:
            comparison = "!=", 0 if line.denies is None else values[line.denies]
        else:
            comparison = _choose(rng, seen[number], 0.55 if inserted else 0.3)
        sign, constant = tests[number] = chosen.setdefault(id(line), comparison)
        predicate = _predicate(line, sign, constant)
        lines.append("    (void)0;" if inserted else f"    assert({predicate});")
        insertions += [Insertion(str(number), number, predicate)] * inserted

    def judged(event: Event) -> Event:
        sign, constant = tests[event.line]
        return Event(event.line, _COMPARE[sign](event.value, constant), event.rounds)

    outcomes = (replace(run, events=tuple(judged(each) for each in run.events if each.line in tests)) for run in runs)
    truth = dict(zip(program.inputs, outcomes, strict=True))
    text = "\n".join(lines) + "\n"
    return Subject(
        seed, text, tuple(insertions), truth, program.shows_every_caller, "int main" not in text, program.siblings
    )


def _predicate(probe: Probe, sign: str, constant: int) -> str:
    if probe.is_condition:
        return probe.expression
    if probe.expression in ("x", "y", "g", "n"):
        return f"{probe.expression} {sign} {constant}"
    return f"(long long)({probe.expression}) {sign} " + (
        f"{constant}LL" if constant > -(1 << 63) else "-__LONG_MAX__ - 1"
    )


def _choose(rng: random.Random, events: list[Event], false_share: float) -> tuple[str, int]:
    values = Counter(event.value for event in events)
    if not values:
        return "==", 0
    if rng.random() < false_share:
        horizon = rng.randint(0, 7)
        early = {event.value for event in events if event.rounds <= horizon}
        if early and (min(early), max(early)) != (min(values), max(values)):
            return ("<=", max(early)) if max(early) < max(values) else (">=", min(early))
        return "!=", rng.choice((min(values), max(values), values.most_common()[-1][0]))
    if len(values) == 1:
        return "==", min(values)
    gaps = [("!=", value + 1) for value in values if value + 1 not in values and value < max(values)]
    return rng.choice([("<=", max(values)), (">=", min(values)), *gaps[:1]])


def _run(program: Draft) -> list[Run] | None:
    """None for a program that runs too long to be worth checking."""
    lines = (
        re.sub("[«»]", "", line) if isinstance(line, str) else f"PROBE({line.expression});" for line in program.lines
    )
    with tempfile.TemporaryDirectory(prefix="factbot-") as name:
        folder = Path(name)
        (folder / "truth.c").write_text(_DRIVER.read_text() + "\n".join(lines) + "\n")
        for sibling, code in program.siblings.items():
            (folder / sibling).write_text(code)
        flags = ["-ftrivial-auto-var-init=zero"] * program.zeroes_locals
        flags += ["-fsanitize=address", "-no-pie"] * program.uses_memory_badly
        built = sandbox.run(
            [*_GCC, *flags, "truth.c", *program.siblings, "-lm", "-o", "truth"], cwd=folder, write=[folder], seconds=120
        )
        if not built.ok:
            raise AssertionError(f"a generated program does not compile:\n{built.stderr.decode()}")
        (folder / "truth").chmod(0o700)
        inputs = "".join(" ".join(map(str, each)) + "\n" for each in program.inputs).encode()
        ran = sandbox.run(
            [str(folder / "truth")],
            cwd=folder,
            read=[folder],
            stdin=inputs,
            seconds=120,
            output_bytes=40 * _MOST_EVENTS,
            env={"ASAN_OPTIONS": "detect_leaks=0:symbolize=0:print_legend=0"},
            sanitized=program.uses_memory_badly,
        )
    if not ran.ok or ran.stdout.count(b"\n") > _MOST_EVENTS:
        return None
    runs = []
    for text in ran.stdout.decode().split("R\n")[1:]:
        records = [line.split() for line in text.splitlines()]
        events = tuple(Event(*map(int, record[1:])) for record in records if record[0] == "P")
        runs.append(Run(events, int(records[-1][1]), records[-1][2] == "1"))
    return runs
