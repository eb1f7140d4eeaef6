"""Evaluates a claim where it stands. A pure one leaves the state as it found it."""

from bot.c import ir
from bot.verify.symbolic.machine import Predicate
from bot.verify.symbolic.recursion import Recursion
from bot.verify.symbolic.remarks import VISIT
from bot.verify.symbolic.state import Impossible
from bot.verify.symbolic.trace import Check
from bot.verify.symbolic.values import Value


class Claims(Recursion):
    """Each visit to a claim leaves a VISIT remark and a Check. No run stops at a claim that fails.

    A defect in an inserted claim, or a loop of it that is not followed to its end, makes the Check unsure.
    """

    def check(self, e: ir.Check) -> Value:
        f, outer = self.f, self.predicate
        inserted = self.code.program.claims[e.claim].origin != "assert"
        if outer and outer.inserted:  # a claim that an inserted one runs into is not being run by the program
            if not inserted and not self.code.is_pure(e.condition):
                self.value(e.condition)
            return self.zero
        pure = inserted or self.code.is_pure(e.condition)
        self.remark(VISIT, e.claim)
        if (e.claim in self.plan.skipped and inserted) or (self.rehearsing and pure):
            return self.zero
        before = self.state
        self.state = before.fork(f.true)
        self.predicate = predicate = Predicate(e.claim, inserted, pure)
        writes, halts = len(self.writes), self.halts
        try:
            holds = self.state.decide(self.truth(self.term(e.condition), e.condition.type))
            guard = self.state.guard
        except Impossible:
            holds, guard = f.true, f.false
            if not pure:
                raise
        finally:
            self.predicate = outer
        unsure = f.any(predicate.unsure)
        self.trace.steps.append(Check(e.claim, guard, holds, None if unsure is f.false else unsure))
        if pure:
            del self.writes[writes:]
            self.state, self.halts = before.fork(f.true), halts
            for key, (where, memo) in predicate.memos.items() if not inserted else ():
                if where is before.guard:
                    self.state.put(key, memo)
        if e.claim in self.plan.known and guard is self.state.guard and unsure is f.false:
            self.state.learn(holds)
        return self.zero
