"""Which files make up the library around a function, and which of its functions a caller can see."""
