"""The ways of proving a claim or finding a defect, each for one entry."""
