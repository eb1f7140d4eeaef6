"""The differential test of `same`: random pairs of functions, judged by running both on every small input."""
