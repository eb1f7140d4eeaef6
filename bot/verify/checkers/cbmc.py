"""CBMC, with its own SAT solver or with Bitwuzla."""

import json
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

from bot import sandbox
from bot.verify.checkers.adapter import Answer, Checker
from bot.verify.formula.c_text import NO_VALUES

_HOLDS, _FAILS = 0, 10


class Cbmc(Checker):
    name = "cbmc"
    settles_each_goal = True

    def command(self, query: Path) -> list[str]:
        # As a preprocessed file it needs no compiler. It has nothing for CBMC's own checks to find, but version 6
        # turns them on, and only version 6 has the flag that turns them off.
        preprocessed, text = query.with_suffix(".i"), query.read_text()
        trace = [] if text.endswith(NO_VALUES) else ["--trace"]
        preprocessed.write_text(text.replace("ASSERT(", "__CPROVER_assert(").replace("ASSUME(", "__CPROVER_assume("))
        checks = [] if self.version.startswith("5.") else ["--no-standard-checks"]
        return [self.path, str(preprocessed), "--json-ui", "--verbosity", "4", "--no-library", *trace, *checks]

    def read(self, done: sandbox.Finished) -> Answer:
        try:
            results = [result for message in json.loads(done.stdout) for result in message.get("result", ())]
            goals = {
                int(found[1]): _answer(each)
                for each in results
                if (found := re.fullmatch(r"goal (\d+)", each["description"]))
            }
            failed = [answer for answer in goals.values() if answer.verdict == "fails"]
            if goals and done.returncode == (_FAILS if failed else _HOLDS):
                return Answer("fails", failed[0].values, goals) if failed else Answer("holds", goals=goals)
        except (ValueError, LookupError, TypeError, AttributeError):
            pass
        return Answer("crash")


def _answer(result: dict[str, Any]) -> Answer:
    if result["status"] == "SUCCESS":
        return Answer("holds")
    if result["status"] != "FAILURE":
        raise ValueError(result["status"])
    steps = (step for step in result.get("trace", ()) if step.get("lhs", "").startswith("v"))
    return Answer("fails", {step["lhs"]: int(step["value"].get("binary", "0"), 2) for step in steps})


class CbmcWithBitwuzla(Cbmc):
    name = "cbmc+bitwuzla"

    def command(self, query: Path) -> list[str]:
        return [*super().command(query), "--bitwuzla"]

    def prepare(self, scratch: Path) -> tuple[dict[str, str], list[Path | str]]:
        """CBMC runs `bitwuzla` from PATH. The Python wheel has no such command, so we make one."""
        installed = shutil.which("bitwuzla")
        command = (
            [installed] if installed else [sys.executable, "-I", str(Path(__file__).with_name("bitwuzla_command.py"))]
        )
        script = scratch / "bitwuzla"
        script.write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
        script.chmod(0o700)
        return {"PATH": f"{scratch}:/usr/bin:/bin"}, list(
            sandbox.tool_paths(installed) if installed else sandbox.python_paths()
        )
