"""ESBMC, with its default solver."""

import re
from pathlib import Path

from bot import sandbox
from bot.verify.checkers.adapter import Answer, Checker

_VERDICT = re.compile(rb"^VERIFICATION (\w+)$", re.MULTILINE)
_FAILED = re.compile(rb"^ +FAILED .* goal (\d+)$", re.MULTILINE)
_VALUE = re.compile(rb"^  (v\d+) = (0x[0-9A-F]+|\d+)\b", re.MULTILINE)


class Esbmc(Checker):
    name = "esbmc"

    def command(self, query: Path) -> list[str]:
        intrinsics = ["-DASSERT=__ESBMC_assert", "-DASSUME=__ESBMC_assume"]
        # Its library takes time to load, but without it the rounding mode is arbitrary.
        text = query.read_text()
        library = [] if "f64" in text else ["--no-library"]
        several = ["--multi-property", "--result-only"] if '"goal 1"' in text else []
        return [self.path, str(query), "--no-standard-checks", *library, *several, "--quiet", *intrinsics]

    def read(self, done: sandbox.Finished) -> Answer:
        """It has no structured form for a success, so its one verdict line must agree with its exit status."""
        output = done.stdout + b"\n" + done.stderr
        outcome = (_VERDICT.findall(output), done.returncode)
        if outcome == ([b"SUCCESSFUL"], 0):
            return Answer("holds")
        if outcome == ([b"FAILED"], 1):
            values = {name.decode(): int(value, 0) for name, value in _VALUE.findall(output)}
            # On several goals it has been known to miss failures, so only those that it finds are taken from it.
            return Answer("fails", values, {int(number): Answer("fails") for number in _FAILED.findall(output)})
        return Answer("crash")
