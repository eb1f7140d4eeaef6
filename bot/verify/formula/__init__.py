"""Bit-vector formulas: building them, evaluating them, and writing them as C for the checkers."""
