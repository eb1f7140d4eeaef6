"""One call into a library, run symbolically from any state that the invariants allow."""
