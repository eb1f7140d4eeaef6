"""Sifts guesses quickly with an incremental solver, so that the checkers are asked only what is likely to hold.

Nothing that the scout says is a proof. Without the `bitwuzla` wheel the checkers do the sifting, more slowly.
"""

import importlib.util
import json
import sys
import tempfile
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from pathlib import Path

from bot import sandbox
from bot.verify.formula.terms import FLOAT_ARITHMETIC, cone
from bot.verify.prover import Prover


@dataclass(frozen=True)
class Sifted:
    needs: dict[Hashable, frozenset[Hashable]]  # what seems to hold, with the guesses and lemmas that it takes
    refuted: frozenset[Hashable]


async def sift(
    prover: Prover,
    guesses: Collection[Hashable],
    goals: Collection[Hashable],
    lemmas: Collection[Hashable],
    seconds: float,
) -> Sifted | None:
    """Keeps the guesses that hold together, and tries each goal with them and the lemmas."""
    if importlib.util.find_spec("bitwuzla") is None:
        return None
    keys = list(dict.fromkeys([*guesses, *goals, *lemmas]))
    numbers = {key: number for number, key in enumerate(keys)}
    events = [(at, 0, term, numbers[key]) for at, term, key in prover.violations([*guesses, *goals])]
    optional = {*guesses, *lemmas}
    for at, term in prover.assumptions(optional).items():
        key = prover.check_at(at).key
        events.append((at, 1, term, numbers[key] if key in optional else -1))
    terms = cone((term for _, _, term, _ in events), lambda term: term.op in FLOAT_ARITHMETIC)
    job = json.dumps(
        {
            "terms": [
                [t.id, "var" if t.op in FLOAT_ARITHMETIC else t.op, t.width, [a.id for a in t.args], t.name, t.lo, t.hi]
                for t in terms
            ],
            "events": [[kind, term.id, key] for _, kind, term, key in sorted(events, key=lambda event: event[:2])],
            "guesses": [numbers[key] for key in guesses],
            "goals": [numbers[key] for key in goals],
            "lemmas": [numbers[key] for key in lemmas],
            "seconds": seconds,
        }
    )
    stop = prover.bench.stop

    def work() -> bytes:
        with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
            command = [sys.executable, "-I", str(Path(__file__).with_name("scout_worker.py"))]
            done = sandbox.run(command, cwd=Path(folder), read=sandbox.python_paths(), stdin=job.encode(),
                               seconds=min(seconds + 1, stop.left), memory_mb=1536, cancel=stop)  # fmt: skip
        return done.stdout

    lines = (await prover.bench.cores.run(0, stop, work) or b"").split(b"\n")[:-1]
    answers = {keys[key]: needs for key, needs in map(json.loads, lines)}
    return Sifted(
        {key: frozenset(keys[each] for each in needs) for key, needs in answers.items() if needs is not None},
        frozenset(key for key, needs in answers.items() if needs is None),
    )
