"""Reads a job as JSON on standard input, and writes its result as JSON."""

import gc
import json
import sys

from bot.c.lowering.linker import Linker


def main() -> None:
    gc.disable()  # the process is short, and keeps nearly all that it makes
    sys.setrecursionlimit(50_000)  # a chain of `else if` is as deep as it is long
    job = json.load(sys.stdin)
    linker = Linker(job["units"])
    if job["task"] == "outline":
        from bot.c.lowering.outliner import describe

        result = describe(linker.units[0])
    else:
        result = linker.link(everything=job["task"] == "library")
    sys.stdout.write(json.dumps(result))


main()
