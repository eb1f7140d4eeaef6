"""Reviews of real commits."""
