"""Claims in a file: finding the author's, inserting ours, and checking that they change nothing."""
