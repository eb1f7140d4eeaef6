"""Many small questions to one running solver, under assumptions that pile up."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from bot.verify.checkers.smt import Dialogue, Satisfiable
from bot.verify.formula.integers import Integers
from bot.verify.formula.terms import Term
from bot.verify.solver.invariants.instances import Fact, Instances


class Context:
    def __init__(self, instances: Instances, dialogue: Dialogue) -> None:
        self._instances, self._dialogue, self._f = instances, dialogue, instances.f
        self._writer = Integers()
        self._quantified: list[Fact] = []
        self._stated: set[tuple[Term, ...]] = set()  # instances that the solver already has
        self._is_asking = False
        dialogue.tell("(set-option :produce-models true)")

    def assume(self, fact: Fact) -> None:
        self._finish()
        if fact.over.bound:
            self._quantified.append(fact)
        else:
            self._dialogue.tell(self._assertion(fact))

    @contextmanager
    def scope(self) -> Iterator[None]:
        """What is defined and instantiated within it does not slow the solver down afterwards."""
        self._finish()
        self._dialogue.tell("(push 1)")
        with self._writer.scope():
            yield
            self._finish()
        self._stated.clear()
        self._dialogue.tell("(pop 1)")

    def can_break(self, facts: Sequence[Fact], goal: Fact, probes: Sequence[Term], seconds: float) -> Satisfiable:
        """Whether the goal can be false under these further facts. The `probes` can then be given `values`."""
        self._finish()
        ground = [fact for fact in facts if not fact.over.bound]
        passing = {fact for fact in facts if fact.over.bound}
        roots = [goal.guard, *goal.terms, *probes, *(term for fact in ground for term in fact.terms)]
        quantified = [*self._quantified, *(fact for fact in facts if fact in passing)]
        for source, instance in self._instances.of(quantified, roots):
            if source in passing:
                ground.append(instance)
            elif (key := (instance.guard, *instance.terms)) not in self._stated:
                self._stated.add(key)
                self._dialogue.tell(self._assertion(instance))
        assertions = "".join(map(self._assertion, ground))
        self._define(probes)
        self._dialogue.tell(f"(push 1){assertions}(assert (not {self._implication(goal)}))")
        self._is_asking = True
        return self._dialogue.check("(check-sat)", seconds)

    def values(self, terms: Iterable[Term]) -> dict[Term, int]:
        """In the run that was just found, of probes and of parts of the question."""
        names, terms = self._writer.names, list(terms)
        asked = {names[term] for term in terms if term.op != "const"}
        found = self._dialogue.values(f"(get-value ({' '.join(sorted(asked))}))") if asked else {}
        return {term: term.lo if term.op == "const" else found[names[term]] for term in terms}

    def _finish(self) -> None:
        if self._is_asking:
            self._dialogue.tell("(pop 1)")
            self._is_asking = False

    def _define(self, terms: Iterable[Term]) -> None:
        names = self._writer.names
        if fresh := [term for term in terms if term not in names]:
            self._dialogue.tell(self._writer.define(fresh))

    def _implication(self, fact: Fact) -> str:
        self._define([fact.guard, *fact.terms])
        names = self._writer.names
        return f"(=> {names[fact.guard]} (and true {' '.join(names[term] for term in fact.terms)}))"

    def _assertion(self, fact: Fact) -> str:
        return f"(assert {self._implication(fact)})\n" if fact.terms else ""
