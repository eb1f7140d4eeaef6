"""Looks for one input on which the old version of an entry finishes cleanly and the new one has a defect."""

import asyncio
from functools import partial

from bot.verify.formula.terms import Term
from bot.verify.replay import base_version
from bot.verify.replay.made_up import MadeUp, is_length
from bot.verify.solver.queries import Found, Prover, Target
from bot.verify.strategies.grounds import real_targets, replay_test
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget, stats
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.executor import execute
from bot.verify.symbolic.remarks import CUT, STUCK, Access, Remark, Site
from bot.verify.symbolic.trace import Check, TooLarge, Trace

MOST_REPLAYS = 4
_LONGEST_STRING = 12
_LONGEST_ARRAY = 1 << 15


class Regressions:
    """Differential symbolic execution: both versions run on the same symbolic input, in one formula.

    The sizes of the caller's buffers are guessed from the signature. That is safe, since nothing is proved here: a
    defect is reported only after a test has shown it in the new version and has passed in the old.
    """

    def __init__(self, task: ProofTask, prover: Prover, base: Code) -> None:
        self.task, self.prover, self.base, self.f = task, prover, base, prover.f
        self.sizes: dict[Term, Term] = {}  # of input blocks, by their address, where the signature tells
        self.strings: list[Term] = []  # that each is a string of that size

    async def search(self) -> None:
        task, prover, f = self.task, self.prover, self.f
        self._guess_sizes()
        targets = real_targets(task, prover.trace, [*prover.violations(prover.sites), *self._misuses(prover.trace)])
        if not targets or (before := await self._trace_before()) is None:
            return
        clean = f.all([*self.strings, *self._clean(before)])
        # Ordinary arguments come first, since any others may make it only a warning.
        ordinary = MadeUp(task.program, prover.trace).ordinary(hit for _, hit, _ in targets)
        for wish in dict.fromkeys([f.and_(clean, ordinary), clean]):
            left = [(at, both, site) for at, hit, site in targets if (both := f.and_(wish, hit)) is not f.false]
            for _ in range(MOST_REPLAYS):
                left = [target for target in left if target[2] not in task.alarms]
                seconds = task.session.seconds(budget.FIND_A_DEFECT)
                found = await prover.plainest(left, {*task.asserts, *prover.sites}, seconds)
                if found is None:
                    break
                await self._confirm(found)
                if task.has_failing_alarm:
                    return
                left = [target for target in left if target[2] not in found.hits]

    async def _trace_before(self) -> Trace | None:
        task = self.task
        versions = [program.functions[task.entry] for program in (task.program, self.base.program)]
        new, old = ([(p.type.kind, p.type.size) for p in function.parameters] for function in versions)
        if new != old or versions[1].body is None:
            return None
        stop = task.session.stop.sooner(task.session.stop.left * budget.TRACE_BASE)
        try:
            with stats.timed("symbolic execution"):
                return await asyncio.to_thread(
                    execute, self.base, task.entry, self.prover.trace.plan, stop.deadline, stop.is_set
                )
        except (TooLarge, RecursionError):
            return None

    def _guess_sizes(self) -> None:
        """A pointer followed by a length is an array, and a `const char *` on its own is a string."""
        f, trace = self.f, self.prover.trace
        for argument, following in zip(trace.arguments, [*trace.arguments[1:], None], strict=False):
            target, address = argument.type.target, argument.value
            if not (target and isinstance(address, Term) and address in trace.inputs) or target.kind == "record":
                continue
            if following and is_length(following) and isinstance(following.value, Term):
                count = f.resize(following.value, trace.width, following.type.signed)
                self.strings.append(f.within(count, 0, _LONGEST_ARRAY))
                self.sizes[address] = f.mul(count, f.const(target.size or 1, trace.width))
            elif target.const and target.spelling.removeprefix("const ") == "char":
                length, array = f.var(trace.width, (0, _LONGEST_STRING)), trace.inputs[address].array
                for index in (f.const(index, trace.width) for index in range(_LONGEST_STRING + 1)):
                    is_end = f.not_(f.nonzero(f.select(array, index, 8)))
                    self.strings.append(f.implies(f.sle(index, length), f.eq(f.eq(index, length), is_end)))
                self.sizes[address] = f.add(length, f.const(1, trace.width))

    def _misuses(self, trace: Trace) -> list[Target]:
        """Accesses through a caller's pointer that is null, or beyond its size."""
        f, targets = self.f, list[Target]()
        for at, step in enumerate(trace.steps):
            if not (isinstance(step, Remark) and isinstance(access := step.detail, Access) and step.value):
                continue
            if access.block.kind != "input":
                continue
            address, site = access.block.base, access.site
            happens = f.and_(step.guard, f.nonzero(access.length))
            if step.value is f.nonzero(address):
                null = Site("null-pointer", site.path, site.line)
                targets.append((at - 1, f.and_(happens, f.not_(step.value)), null))
            if size := self.sizes.get(address):
                end = f.add(access.offset, access.length)
                inside = f.and_(f.sle(f.const(0, size.width), access.offset), f.sle(end, size))
                targets.append((at, f.all((happens, step.value, f.not_(inside))), site))
        return targets

    def _clean(self, trace: Trace) -> list[Term]:
        f = self.f
        checks = [f.implies(step.guard, step.holds) for step in trace.steps if isinstance(step, Check)]
        finishes = [f.not_(remark.guard) for remark in (*trace.remarks(CUT), *trace.remarks(STUCK))]
        return [*checks, *finishes, *(f.not_(hit) for _, hit, _ in self._misuses(trace))]

    async def _confirm(self, found: Found) -> None:
        task, trace, session = self.task, self.prover.trace, self.task.session
        source = task.observations.request.base
        assert source is not None
        sizes = {trace.inputs[address]: found.model[size] for address, size in self.sizes.items()}
        replayed = await replay_test(task, trace, found, sizes)
        if replayed is None or replayed.defect is None:
            return
        test, inputs = replayed.observed.test, [replayed.observed.run.input]
        job = partial(base_version.run_on, self.base.program, source, test, inputs, session.options, session.stop)
        if any(map(base_version.is_clean, await session.cores.run(0, session.stop, job) or ())):
            task.raise_alarm(replayed.defect, replayed.observed, replayed.needs)
