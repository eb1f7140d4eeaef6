"""The real program, compiled with sanitizers: run it, search for inputs, shrink them, and tell a user how to."""

from bot.verify.native.building import build
from bot.verify.native.executable import Executable
from bot.verify.native.reproducing import output_command, reproduce_command
from bot.verify.native.runs import CannotRun, Fault, Fuzzed, Input, Run
from bot.verify.native.shrinking import shrink
from bot.verify.native.uninitialised import FillComparison

__all__ = [
    "CannotRun",
    "Executable",
    "Fault",
    "FillComparison",
    "Fuzzed",
    "Input",
    "Run",
    "build",
    "output_command",
    "reproduce_command",
    "shrink",
]
