"""Proofs that two versions of a function behave alike. `prove.py` has the method, and why it is sound."""
