"""Runs of both versions of a change: generated scenarios, the project's own tests, and its programs."""
