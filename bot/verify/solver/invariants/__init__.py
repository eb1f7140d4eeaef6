"""Finds invariants and summaries. `horn`, `instances`, `context` and `houdini` prove; the other modules only guess."""
