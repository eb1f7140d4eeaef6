"""The real program, compiled with sanitizers: run it, search for inputs, shrink them, and tell a user how to."""

from bot.verify.native.building import build
from bot.verify.native.executable import Executable
from bot.verify.native.reproducing import reproduce_command
from bot.verify.native.runs import CannotRun, Fault, Fuzzed, Input, Run
from bot.verify.native.shrinking import shrink

__all__ = ["CannotRun", "Executable", "Fault", "Fuzzed", "Input", "Run", "build", "reproduce_command", "shrink"]
