"""factbot reviews C code with proofs."""

from bot import released

__version__ = "0.1.0"

released.install()
