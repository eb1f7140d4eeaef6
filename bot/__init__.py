"""factbot reviews C code with proofs."""

__version__ = "0.1.0"
