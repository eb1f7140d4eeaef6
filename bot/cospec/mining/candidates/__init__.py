"""The claims that are guessed at a site."""
