"""Sets factbot's `same` beside what running a batch of pairs shows."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.pairs.generating import PRELUDE, SIGNATURE, Writer
from bot.c.source import Source
from bot.verify.equivalence.files import compare
from bot.verify.equivalence.outcomes import Same
from bot.verify.request import Options

_TRAPS = ("-fsanitize=signed-integer-overflow,integer-divide-by-zero,null,bounds", "-fsanitize-undefined-trap-on-error")


@dataclass(frozen=True)
class Judged:
    seed: int
    versions: tuple[str, str]
    differs: bool  # on one of the inputs that were run
    is_proved: bool


def judge(seeds: range, seconds: float) -> list[Judged]:
    pairs, names = [Writer(seed).pair() for seed in seeds], [f"f{seed}" for seed in seeds]
    with tempfile.TemporaryDirectory() as scratch:
        folder, sources = Path(scratch), []
        for side, label in enumerate(("base", "head")):
            functions = (
                f"static {SIGNATURE.format(name=n)}\n{pair[side]}\n" for n, pair in zip(names, pairs, strict=True)
            )
            table = f"{SIGNATURE.format(name=f'(*const {label}[])')} = {{{', '.join(names)}, 0}};\n"
            (folder / label).mkdir()
            (folder / label / "a.c").write_text(PRELUDE + "".join(functions) + table)
            sources.append(Source(folder / label, "a.c"))
        driver = Path(__file__).with_name("driver.c")
        subprocess.run(["gcc", "-w", *_TRAPS, "base/a.c", "head/a.c", driver], cwd=folder, check=True)
        differing = set(map(int, subprocess.check_output([folder / "a.out"], timeout=120).split()))
        results = compare(sources[0], sources[1], names, names, Options(budget=seconds))
    return [
        Judged(seed, pairs[at], at in differing, isinstance(results[names[at]], Same)) for at, seed in enumerate(seeds)
    ]
