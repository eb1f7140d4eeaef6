"""FACT comments: writing them, reading them back, judging them, and choosing those worth reading."""
