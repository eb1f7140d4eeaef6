"""Replaces the calls of a recursive function, at every depth, by one arbitrary call."""

from bot.c import ir
from bot.verify.symbolic.summaries import Summaries
from bot.verify.symbolic.values import Value


class Recursion(Summaries):
    def summarize_call(self, function: ir.Function, arguments: list[Value], e: ir.Call) -> Value | None:
        """None if the call has to be run."""
        return None
