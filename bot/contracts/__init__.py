"""Facts about a library as its callers see it: invariants of its types, contracts, and short sequences of calls.

`engine.decide` is the entry point. `symbolic` turns one call into proof obligations, `induction` and `proving`
discharge them, `running` looks for scenarios that break a claim, and `mining` proposes and ranks claims with no model.
"""
