"""Talking to GitHub: the client, its tokens, pull requests and their commits."""
