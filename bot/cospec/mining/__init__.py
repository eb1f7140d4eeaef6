"""Claims proposed without a model, from the code and from runs of it."""

from bot.cospec.mining.miner import Candidate, mine

__all__ = ["Candidate", "mine"]
