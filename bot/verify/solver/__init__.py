"""Asking the checkers about a trace."""
