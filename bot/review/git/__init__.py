"""The two versions of a change, read from git."""
