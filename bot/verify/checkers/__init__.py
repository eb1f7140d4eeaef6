"""One adapter for each model checker: it builds a command line and reads a result."""
