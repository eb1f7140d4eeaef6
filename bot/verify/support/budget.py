"""How a file's time is divided, and why. No other module picks a number of seconds or a share of them.

The shares do not add up to one: most steps end long before their limit, and what they leave goes to the next.
None of these numbers bears on soundness. A step that runs out of time leaves its claims undecided.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Allowance:
    """A time limit: the tightest of the limits that are given, but never less than `at_least` seconds."""

    of_budget: float | None = None  # a share of the whole budget of the file, or of the entry
    of_left: float | None = None  # a share of the time that is still left
    queries: float | None = None  # a multiple of FIRST_QUERY
    at_most: float = math.inf
    at_least: float = 0.0

    def seconds(self, budget: float, left: float) -> float:
        limits = [self.at_most]
        if self.of_budget is not None:
            limits.append(budget * self.of_budget)
        if self.of_left is not None:
            limits.append(left * self.of_left)
        if self.queries is not None:
            limits.append(FIRST_QUERY.seconds(budget, left) * self.queries)
        return max(self.at_least, min(limits))


# Files

READING_GRACE = 0.6  # seconds past the budget that reading may take, since half a read file is worth nothing
READ_THE_BASE = Allowance(of_left=1, at_least=1.0)
WIND_DOWN = Allowance(of_budget=0.1, at_most=0.3)  # kept back for stopping and reporting


def files_at_once(jobs: int) -> int:
    """One file keeps about two cores busy."""
    return max(1, jobs // 2)


def for_file(budget: float, left: float, files_left: int, jobs: int) -> float:
    """Twice its even share, since most files leave some of theirs unused; and under 5 seconds none gets far."""
    share = min(budget, left, 2 * left * files_at_once(jobs) / files_left)
    return share if share >= budget else max(share, min(5, left, budget))


# Entries

# Static functions, proved from any state. That often fails, so most of the time is kept for their callers.
INNER_FUNCTIONS = Allowance(of_left=0.25)
_LEAST_FOR_ENTRY = 3.0  # seconds; in fewer it cannot both find a counterexample and replay it


def for_entry(left: float, jobs: int, weight: float, weight_left: float) -> float:
    return min(max(left * jobs * weight / weight_left, _LEAST_FOR_ENTRY), left)


def for_open_search(budget: float, changed_functions: int) -> float:
    """In a review of a library, for all the entries that have only guesses, assertions and defects to look at.

    There is always one more to try, so they would take any time that they were given, and the check does not fail
    for one that stays undecided. What they find at all, they nearly always find at once.
    """
    return min(budget, max(budget / 5, 12.0) + _LEAST_FOR_ENTRY * max(changed_functions - 1, 0))


def is_worth_repeating(seconds: float, too_few: float) -> bool:
    """Work that ran out of time starts again from nothing, so a little more would only run out again."""
    return seconds > 1.5 * too_few


# A proof made before a defect was found is made again only if there is as much time as it may have taken.
TO_PROVE_AGAIN = Allowance(of_budget=0.5)

DEEPENING = Allowance(of_budget=0.1, of_left=0.5)  # a larger k is a bonus, and a quick answer is worth more

# Symbolic execution, as shares of the time that is left. The checkers need the rest to decide the formula.

TRACE_SHORTEST_RUNS = 0.3
TRACE_FOR_INDUCTION = 0.2  # it runs each loop once, so it is either quick or hopeless
TRACE_UP_TO_K = 0.5  # nothing is proved without it
TRACE_DEEPER = 0.15  # for the few claims that k rounds do not reach
TRACE_FURTHER = 0.3  # for the claims whose own loops were not followed to their end
TRACE_ONE_FUNCTION = 0.1  # one of many, while the proof from `main` goes on
TRACE_FROM_ANY_STATE = 0.5
TRACE_FOR_GCC = 0.02  # when no bounded proof is needed, and one is made only to compare it with real runs
TRACE_BASE = 0.3  # the version before the change, which has to leave time to compare the two

# Queries

# Nearly every query that is ever answered is answered this soon. Under 2 seconds, a busy machine fails easy ones.
FIRST_QUERY = Allowance(of_budget=1 / 15, at_least=2.0)
FIND_A_RUN = Allowance(queries=2)  # a witness or a counterexample: one serves many claims, and none has a fallback
FIND_A_DEFECT = Allowance(at_most=5.0)  # an alarm is worth the same however small the budget is
RULE_OUT_DEFECTS = Allowance(queries=0.5)  # for all runs: a bonus, which must not hold up the claims
FIND_INVARIANTS = Allowance(queries=3)  # all the rounds of one search for inductive invariants
LEARN_INVARIANTS = Allowance(of_budget=0.5, of_left=0.7)  # it ends sooner when it has no guess left
ONE_INDUCTIVE_STEP = Allowance(queries=0.25)  # nearly all take milliseconds
WITHOUT_PROGRESS = Allowance(queries=2.5)  # dearer guesses that prove no claim in this long seldom do later
FIRST_LEARNING = Allowance(queries=0.75)  # enough for a few loops
LEARNING_PAUSE = Allowance(of_left=0.5)  # at most; a fact up to k is worth more than the chance of a wider one
LEARNING_HEAD_START = Allowance(queries=0.4)  # small programs are done by then, and need no other proof
INDUCTION_HEAD_START = Allowance(queries=1.5)  # what induction proves first makes the bounded queries smaller
INDUCTION_TO_FINISH = Allowance(queries=1)  # once every claim is decided, all that it can add is a wider scope

TERMS_READ_PER_SECOND = 5000  # by a checker, before it starts to solve


def for_batch(first_query: float, claims: int) -> float:
    """Claims share most of their reasoning, so a batch is worth more time than one claim, but not much."""
    return first_query * min(1 + claims / 8, 2.5)


def for_retry(first_query: float, attempt: int) -> float:
    """The second and third checker get three times as long as the first. Each later try gets three times more again."""
    return float(first_query * 3 ** (attempt if attempt < 2 else attempt - 1))


def turns(checkers: int) -> int:
    """Up to three checkers get a turn at a claim. A lone one gets a second, longer turn."""
    return max(2, min(checkers, 3))


def tries(checkers: int, first_query: float, timeout: float | None, *, is_guess: bool, is_committed: bool) -> int:
    """How often one claim is put to a checker before more time is taken not to help.

    What beats each checker in turn seldom yields to more time: it lacks an abstraction. A guess
    is worth only the first turn. A committed fact was proved once, so it gets a longer try as well; and a user who
    sets a limit for one query gets as many tries as it takes to reach that limit.
    """
    if is_guess:
        return 1
    count = 4 if is_committed else turns(checkers)
    while timeout and for_retry(first_query, count - 1) < timeout:
        count += 1
    return count


def with_reading(seconds: float, terms: int) -> float:
    """A query's whole limit: the time to solve it, to read it, and half a second to start the checker."""
    return seconds + 0.5 + terms / TERMS_READ_PER_SECOND


def can_read(terms: int, seconds: float, left: float) -> bool:
    """A query is not worth asking if reading it takes as long as solving it may, or a quarter of what is left."""
    return terms < TERMS_READ_PER_SECOND * max(1, min(seconds, left / 4))


# Runs of the compiled program

FIRST_FUZZING = Allowance(of_budget=1 / 40, of_left=0.5)  # finds the shallow failures and a way to most claims
GLANCE = 0.4  # seconds of that: thousands of runs, which is enough for a small program
MORE_FUZZING = Allowance(of_budget=1 / 8, of_left=0.5)  # beside the proofs, for what they leave open
BUILD = Allowance(of_left=1, at_least=0.1)
ONE_RUN = Allowance(of_left=1, at_most=5.0, at_least=0.1)  # a run that takes longer is taken not to end
CHECK_AGAINST_GCC = Allowance(of_budget=1 / 200, of_left=1 / 20)  # evaluating a trace on a few inputs
SHORTEN_A_WAY = Allowance(of_left=1 / 8, at_most=1.0)  # fewer rounds on the way to a claim make its formula smaller
SHRINK_AN_INPUT = Allowance(of_left=1 / 4, at_most=2.0)  # it only makes a failure easier to read

# Weaker proofs: shrunken constants, or a smaller k

BEFORE_FALLBACK_WITH_MAIN = Allowance(of_budget=0.3)  # by then the full proofs that will come have mostly come
BEFORE_FALLBACK_WITHOUT = Allowance(of_budget=0.6)  # entries take turns, so earlier most have yet to be tried


def for_fallback(left: float, choices_left: int) -> float:
    """Half of what is left, or all of it for the last choice. Under a second, the program cannot even be read again."""
    return left / min(2, choices_left) if left > 1 else 0.0
