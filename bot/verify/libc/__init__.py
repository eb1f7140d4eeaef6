"""Our models of the C library, as a program to link with."""

import functools
from pathlib import Path

from bot import sandbox
from bot.c import ir
from bot.c.load_models import load_library


@functools.cache
def library(bits: int) -> ir.Program:
    return load_library(sorted(Path(__file__).parent.glob("*.c")), bits, sandbox.tools_folder())
