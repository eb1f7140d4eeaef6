"""Deciding claims: symbolic execution, the checkers, and runs of the compiled program."""
