"""Symbolic execution: a program becomes a trace of loop-free, pointer-free formulas."""
