"""What is known so far of each claim, as seen from one entry."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from bot.verify.native.runs import Run
from bot.verify.reasons import Reason
from bot.verify.results import Counterexample
from bot.verify.solver.queries import Prover


@dataclass(frozen=True)
class Proof:
    """That no run of the prover's trace breaks a claim, and what that rests on."""

    prover: Prover
    k: int | None
    given: tuple[Hashable, ...] = ()  # the claims and defect sites that it assumes and that may not hold
    invariants: frozenset[int] = frozenset()  # the guessed claims whose predicates it used as invariants


@dataclass
class ClaimState:
    """Strategies add to it, and the driver reads a verdict from it. A fact takes a proof and a run that arrives."""

    proof: Proof | None = None
    # The traces in which a run that meets the proof's conditions is known to arrive; None stands for any at all.
    arrives_in: set[Prover | None] = field(default_factory=set)
    never_arrives: Proof | None = None
    needs_depth: bool = False  # a run arrives, but beyond every bound that was tried
    vacuous: bool = False  # every run that arrives has already broken a condition
    possible: Counterexample | None = None  # a counterexample that could not be run
    why: Reason | None = None  # it was given up, for another reason than the clock

    @property
    def is_fact(self) -> bool:
        return self.proof is not None and (self.proof.prover if self.proof.k is not None else None) in self.arrives_in


def covers(prover: Prover, run: Run) -> bool:
    """Whether a real run stays within the bounds at which a trace cut its loops."""
    return all(loop is not None and run.trips.get(loop, 0) <= bound for loop, bound in prover.cuts)
