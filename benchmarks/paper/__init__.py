"""factbot beside the verification algorithm of the Viverra paper, on the same tasks and the same machine."""
