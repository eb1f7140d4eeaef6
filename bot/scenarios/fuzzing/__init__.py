"""Building both versions for the fuzzer in runtime/, giving it its job, and reading what it reports."""
