"""The GitHub App: a webhook that stores jobs, and workers that see each one through."""
