"""Running a library as its callers do, before and after a change. docs/scenarios.md says what users get.

A scenario is a short sequence of public calls. A fuzzer makes them from the headers alone, runs each on both versions
and shrinks what it finds; only what the stock sanitizers then show on the real files is told.

    explore(Request(head, targets, base), options)      # a review; without `base`, each function counts as new

Claims: put `Insertion`s in `Request.insertions`, and name their functions as targets. `Exploration.claims` says for
each key how many runs reached it and whether one broke it, with a shrunk scenario unless it is `speculative`. One that
is a `precondition` ends the runs that break it. `Request.claims_only` stops at the first broken claim.

A `Session` keeps the builds and the corpus:

    with Session(request, options) as session:
        session.explore()                               # call it again, perhaps with `hints`, to go on
        session.run_text("ring *r = ring_new(1); ring_put(r, 7); ring_free(r);")
        session.run_text("void scenario(int n) { ... }")    # parameters are fuzzed; the same rules judge it
        session.rerun({"ring.c": mutant}).broken        # the corpus on a variant: the claims that it breaks

From a change to its findings:

    library/   the files around a function, the public headers, and the entries that lead to it
    api/       declarations (libclang, in the sandbox), then the role of each parameter, then the operations
    subject    all of that for one library in both versions, with seeds
    fuzzing/   instrumenting, building, and the protocol of the fuzzer, which is the C in runtime/
    replay/    a report as plain C and a shell command, and running it under the stock sanitizers
    alarms     severities, with blame and wording; campaign runs the rounds, and engine divides the time
"""
