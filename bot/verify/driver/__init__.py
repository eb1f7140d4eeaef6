"""The order of work for a file and for each of its entries, and the verdicts that come of it."""
