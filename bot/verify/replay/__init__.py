"""From a solver's counterexample to a run of the compiled program."""
