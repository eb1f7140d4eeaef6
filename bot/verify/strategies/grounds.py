"""Whether a failure of a function without a `main` is an alarm, a warning or nothing. We invented all of its input.

On made-up state it is nothing. With a null, a zero divisor or an extreme number it is a warning, unless the author
tested for that value: before the change or, if the function is new, in the function itself. Else it is an alarm.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from bot.c import ir
from bot.verify import native
from bot.verify.formula.model import Model
from bot.verify.formula.terms import Term, unsigned
from bot.verify.reasons import Reason
from bot.verify.replay.harness import write_test
from bot.verify.replay.made_up import Causes, MadeUp, is_extreme
from bot.verify.replay.observations import ObservedRun, site_of
from bot.verify.replay.own_tests import tests_of
from bot.verify.results import PROVABLE_KINDS
from bot.verify.solver.queries import Found, Target
from bot.verify.strategies.task import ProofTask
from bot.verify.support import stats
from bot.verify.symbolic.remarks import Site
from bot.verify.symbolic.trace import Argument, Trace
from bot.verify.symbolic.values import Block


@dataclass(frozen=True)
class Replayed:
    observed: ObservedRun
    defect: Site | None  # that the run has, if a caller could cause it
    needs: str = ""  # the unusual value that makes the defect only a warning


def made_up_state(names: tuple[str, ...]) -> Reason:
    return Reason("invented-state", " and ".join(f"`{name}`" for name in names))


def is_promised(task: ProofTask, failure: int | Site) -> bool:
    """A committed fact speaks of every state and every caller, so any of them can break it."""
    return isinstance(failure, int) and task.program.claims[failure].origin == "fact"


def objection(task: ProofTask, causes: Causes, failure: int | Site) -> Reason | None:
    """Why a failure would say nothing of any real run."""
    if is_promised(task, failure):
        return None
    if task.is_private:
        return Reason("private")
    return made_up_state(causes.state) if causes.state else None


def real_targets(task: ProofTask, trace: Trace, targets: list[Target]) -> list[Target]:
    """The targets, for the runs that need no made-up state. Of a function of structs, often none is left."""
    made_up = MadeUp(task.program, trace)
    narrowed = ((at, made_up.could_be_real(hit), key) for at, hit, key in targets)
    return [(at, hit, key) for at, hit, key in narrowed if hit is not trace.f.false]


async def replay_test(
    task: ProofTask, trace: Trace, found: Found, sizes: Mapping[Block, int] | None = None
) -> Replayed | None:
    """Runs a counterexample as a C test, and notes what each of its failures is worth."""
    base = await task.base() if task.base else None
    before = base.program if base and task.entry in base.program.functions else None
    observed = await task.observations.replay(trace, found, sizes)
    if task.session.keeper.enabled:
        _keep(task, observed, write_test(task.program, trace, found.model, max(found.hits.values()), sizes or {}))
    if observed is None:
        return None
    made_up, run = MadeUp(task.program, trace), observed.run
    values = _UnusualValues(task.program, before, trace, found.model)
    for claim in run.failed:
        causes = made_up.causes(claim, found.model)
        if objection(task, causes, claim):
            task.observations.discounted.add((observed.test, claim))
        elif not is_promised(task, claim):
            task.needs[observed.test, claim] = values.needed(causes)
    # Our test frees nothing that it is handed, so a leak in it is ours.
    if not run.fault or run.fault.kind not in PROVABLE_KINDS or task.observations.causes(run):
        return Replayed(observed, None)
    site = site_of(run.fault)
    causes = made_up.causes(site, found.model)
    if objection(task, causes, site):
        return Replayed(observed, None)
    return Replayed(observed, site, values.needed(causes, site.kind == "division-by-zero"))


def _keep(task: ProofTask, observed: ObservedRun | None, test: str | None) -> None:
    if test is None:
        return
    program, source = task.program, task.observations.request.source
    run = observed.run if observed else None
    failed = [claim for claim in run.failed if program.claims[claim].origin == "assert"] if run else []
    shown = failed[0] if failed else run.fault if run and run.fault else native.Fault("out-of-bounds", source.path, 0)
    about = stats.current()
    if run is None:
        about.append(f"not run: {task.observations.cannot_run or 'the time ran out'}")
    else:
        about += [f"fails: {program.claims[claim].predicate}" for claim in run.failed]
        about += [f"defect: {run.fault.kind} at {run.fault.path}:{run.fault.line}"] if run.fault else []
        about += [f"stopped: {run.stopped}"] if run.stopped else []
    command = native.reproduce_command(program, source, run or native.Input(), shown, test=test)
    task.session.keeper.keep("test", {"test.c": test}, about, command, cwd=source.root)


@dataclass(frozen=True)
class _UnusualValues:
    program: ir.Program
    before: ir.Program | None
    trace: Trace
    model: Model

    def needed(self, causes: Causes, divides_by_zero: bool = False) -> str:
        """The null, zero divisor or extreme number that a failure takes, unless the author tested for one of them."""
        unusual = [each for each in causes.arguments if self._is_null(each) or is_extreme(each, self.model)]
        if divides_by_zero and not unusual and not causes.reads_data:
            unusual = [each for each in causes.arguments if each.type.kind in ("int", "bool")]
        if any(self._was_tested_for(each, divides_by_zero) for each in unusual):
            return ""
        values = [f"`{each.name}` is {self._spelled(each)}" for each in unusual]
        return " and ".join([*values, *(f"`{name}` holds a null or an extreme number" for name in causes.unusual_data)])

    def _number(self, argument: Argument) -> int:
        assert isinstance(argument.value, Term)
        value = self.model[argument.value]
        return value if argument.type.signed else unsigned(value, argument.value.width)

    def _is_null(self, argument: Argument) -> bool:
        return argument.type.kind == "pointer" and self._number(argument) == 0

    def _spelled(self, argument: Argument) -> str:
        if argument.type.kind == "float":
            return "huge, or not a number"
        return "null" if self._is_null(argument) else str(self._number(argument))

    def _was_tested_for(self, argument: Argument, is_divisor: bool) -> bool:
        position, entry = self.trace.arguments.index(argument), self.trace.entry
        now = tests_of(self.program, entry, position)
        tests = tests_of(self.before, entry, position) if self.before else now
        if self._number(argument) == 0 and any(test.kind == "zero" for test in tests):
            return True
        # A test that the change kept was not what kept this value out.
        telling = {test.kind for test in (tests - now if self.before else tests)}
        return not self._is_null(argument) and ("range" in telling or (is_divisor and "other" in telling))
