"""The analysis of a change, from two commits to a review. It needs no GitHub."""
