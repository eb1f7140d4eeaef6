"""Guessing invariants and contracts, and choosing those that would catch a mistake."""
