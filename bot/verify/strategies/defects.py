"""Which defects of a function without a `main` deserve an alarm.

We invent its arguments, and most functions break on some. So an alarm needs one of three grounds, and a replay:
the function's own checks allow the input, the defect is in its own use of the heap, or the version before the
change handled that very input.
"""

import asyncio
import re
from collections.abc import Hashable

from bot.verify.formula.terms import Term, cone
from bot.verify.replay.observations import ObservedRun, site_of
from bot.verify.solver.queries import Found, Proved, Prover, Target
from bot.verify.strategies.induction import Induction
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.executor import execute
from bot.verify.symbolic.trace import Access, Check, Edge, Plan, Remark, Site, TooLarge, Trace
from bot.verify.symbolic.values import Block

_MOST_REPLAYS = 4
_LENGTH = re.compile(r"(?i)^(n|\w*(len|length|size|count|cnt|capacity|num\w*))$")
_LONGEST_STRING = 12
_MODERATE = 1 << 20  # a larger argument or field is our invention, whatever the function checks


async def probe_change(task: ProofTask) -> None:
    """A quick look at the shortest runs, which is where a dropped check shows."""
    base = await task.base() if task.base else None
    if (
        base
        and task.entry in base.program.functions
        and (trace := await task.trace(Plan(1, probing=True), (), budget.TRACE_SHORTEST_RUNS))
    ):
        await _Regressions(task, Prover(task.session, trace), base).search()


async def raise_alarms(task: ProofTask, prover: Prover, all_runs: Induction | None) -> None:
    base = await task.base() if task.base and not task.alarms else None
    if base and task.entry in base.program.functions:
        await _Regressions(task, prover, base).search()
    assumed = {*task.asserts, *prover.sites}
    if all_runs:
        sites = await _narrow_misses(all_runs, {*task.preconditions, *all_runs.invariants})
        await _replay(task, prover, [edge for site in sites for edge in _edges(prover, site, "over")], assumed)
    heap = [site for site in prover.sites if site.kind in ("use-after-free", "double-free")]
    await _replay(task, prover, prover.violations(heap), assumed)
    await _replay(task, prover, _after_failed_allocation(prover), assumed, plain=False)


def _edges(prover: Prover, site: Site, margin: str) -> list[Target]:
    edges = (
        (at, guard, edge) for at, guard, edge in prover.remarked("edge") if isinstance(edge, Edge) and edge.site == site
    )
    return [
        (at, hit, site)
        for at, guard, edge in edges
        if (hit := prover.f.and_(guard, getattr(edge, margin))) is not prover.f.false
    ]


async def _narrow_misses(all_runs: Induction, assumed: set[Hashable]) -> list[Site]:
    """The places where no run at all is far out, though one may be a little: something there checks, and slips."""
    prover = all_runs.prover
    sites = list(dict.fromkeys(edge.site for _, _, edge in prover.remarked("edge") if isinstance(edge, Edge)))
    while sites:
        found = await prover.search(
            [target for site in sites for target in _edges(prover, site, "far")],
            assumed,
            prover.session.seconds(budget.FIND_A_DEFECT),
        )
        if not isinstance(found, Found):
            return sites if isinstance(found, Proved) else []
        sites = [site for site in sites if site not in found.hits]
    return []


def _after_failed_allocation(prover: Prover) -> list[Target]:
    """Null pointers that come straight from the allocator."""
    f, failures = prover.f, {remark.value for remark in prover.trace.remarks("allocation")}
    targets = prover.violations(site for site in prover.sites if site.kind == "null-pointer")
    return [
        (at, hit, site)
        for at, hit, site in targets
        if _mentions(prover.check_at(at).holds, failures, 4) and hit is not f.false
    ]


def _mentions(term: Term, wanted: set[Term | None], depth: int) -> bool:
    return term in wanted or (depth > 0 and any(_mentions(arg, wanted, depth - 1) for arg in term.args))


async def _replay(
    task: ProofTask, prover: Prover, targets: list[Target], assumed: set[Hashable], plain: bool = True
) -> None:
    f = prover.f
    moderate = f.all(
        f.within(each.value, -_MODERATE * each.type.signed, _MODERATE)
        for each in prover.trace.arguments
        if each.type.kind == "int" and each.type.size > 2 and isinstance(each.value, Term)
    )
    fields = (term for term in cone(hit for _, hit, _ in targets) if term.op == "select" and term.width > 16)
    sizes = (
        f.within(term, -_MODERATE * (term.width < 64), _MODERATE) for term in fields if term not in prover.trace.inputs
    )
    moderate = f.and_(moderate, f.all(sizes))
    targets = [(at, f.and_(moderate, hit), site) for at, hit, site in targets]
    for _ in range(_MOST_REPLAYS):
        targets = [target for target in targets if target[2] not in task.alarms]
        found = await (
            prover.plainest(targets, assumed, prover.session.seconds(budget.FIND_A_DEFECT))
            if plain
            else prover.search(targets, assumed, prover.session.seconds(budget.FIND_A_DEFECT))
        )
        if not isinstance(found, Found):
            return
        fault = _fault(task, await task.observations.replay(prover.trace, found))
        if fault and any(
            isinstance(site, Site) and (site.path, site.line) == (fault.path, fault.line) for site in found.hits
        ):
            task.alarms.add(fault)
            task.defects.add(fault)
        targets = [target for target in targets if target[2] not in found.hits]


def _fault(task: ProofTask, observed: ObservedRun | None) -> Site | None:
    return (
        site_of(observed.run.fault)
        if observed and observed.run.fault and not task.observations.causes(observed.run)
        else None
    )


class _Regressions:
    """Looks for one input on which the old version of the entry finishes cleanly and the new one has a defect."""

    def __init__(self, task: ProofTask, prover: Prover, base: Code) -> None:
        self.task, self.prover, self.base, self.f = task, prover, base, prover.f
        self.sizes: dict[Term, Term] = {}  # of input blocks, by their address, where the signature tells
        self.strings: list[Term] = []  # that each is a string of that size

    async def search(self) -> None:
        task, prover, f = self.task, self.prover, self.f
        versions = (program.functions[task.entry] for program in (task.program, self.base.program))
        new, old = ([(p.type.kind, p.type.size) for p in function.parameters] for function in versions)
        if new != old or self.base.program.functions[task.entry].body is None:
            return
        try:
            stop = task.session.stop.sooner(task.session.stop.left * budget.TRACE_BASE)
            before = await asyncio.to_thread(
                execute, self.base, task.entry, prover.trace.plan, stop.deadline, stop.is_set
            )
        except (TooLarge, RecursionError):
            return
        self._guess_sizes(prover.trace)
        used = {step.detail.block.base for step in before.remarks("access") if isinstance(step.detail, Access)}
        clean = f.all([*self.strings, *self._clean(before)])
        targets = [*prover.violations(prover.sites), *self._misuses(prover.trace, used)]
        targets = [(at, f.and_(clean, hit), site) for at, hit, site in targets if f.and_(clean, hit) is not f.false]
        # A maintainer is surer to accept an input without a null pointer.
        real = f.all(f.nonzero(each.value) for each in prover.trace.arguments if each.value in prover.trace.inputs)
        for left in ([(at, f.and_(real, hit), site) for at, hit, site in targets], targets)[real is f.true :]:
            for _ in range(_MOST_REPLAYS):
                found = await prover.plainest(
                    left, {*task.asserts, *prover.sites}, prover.session.seconds(budget.FIND_A_DEFECT)
                )
                if found is None:
                    break
                if await self._confirm(found):
                    return
                left = [target for target in left if target[2] not in found.hits]

    def _guess_sizes(self, trace: Trace) -> None:
        """A pointer followed by a length is an array, and a `const char *` on its own is a string."""
        f, arguments = self.f, trace.arguments
        for argument, following in zip(arguments, [*arguments[1:], None], strict=False):
            target, address = argument.type.target, argument.value
            if not (argument.type.kind == "pointer" and target and isinstance(address, Term)):
                continue
            if (
                following
                and following.type.kind == "int"
                and _LENGTH.match(following.name)
                and isinstance(following.value, Term)
            ):
                count = f.resize(following.value, trace.width, following.type.signed)
                self.strings.append(f.within(count, 0, 1 << 15))
                self.sizes[address] = f.mul(count, f.const(target.size or 1, trace.width))
            elif target.const and target.spelling.removeprefix("const ") == "char":
                length, array = f.var(trace.width, (0, _LONGEST_STRING)), trace.inputs[address].array
                for index in (f.const(index, trace.width) for index in range(_LONGEST_STRING + 1)):
                    self.strings.append(
                        f.implies(
                            f.sle(index, length),
                            f.eq(f.eq(index, length), f.not_(f.nonzero(f.select(array, index, 8)))),
                        )
                    )
                self.sizes[address] = f.add(length, f.const(1, trace.width))

    def _misuses(self, trace: Trace, nullable: set[Term] | None = None) -> list[Target]:
        """Accesses through a caller's pointer that is null, or beyond its size."""
        f, targets = self.f, list[Target]()
        for at, step in enumerate(trace.steps):
            if (
                isinstance(step, Remark)
                and isinstance(access := step.detail, Access)
                and step.value
                and access.block.kind == "input"
            ):
                address, site = access.block.base, access.site
                happens = f.and_(step.guard, f.nonzero(access.length))
                if (nullable is None or address in nullable) and step.value is f.nonzero(address):
                    targets.append(
                        (at - 1, f.and_(happens, f.not_(step.value)), Site("null-pointer", site.path, site.line))
                    )
                if size := self.sizes.get(address):
                    inside = f.and_(
                        f.sle(f.const(0, size.width), access.offset), f.sle(f.add(access.offset, access.length), size)
                    )
                    targets.append((at, f.all((happens, step.value, f.not_(inside))), site))
        return targets

    def _clean(self, trace: Trace) -> list[Term]:
        f = self.f
        checks = [f.implies(step.guard, step.holds) for step in trace.steps if isinstance(step, Check)]
        finishes = [f.not_(remark.guard) for kind in ("cut", "stuck") for remark in trace.remarks(kind)]
        return [*checks, *finishes, *(f.not_(hit) for _, hit, _ in self._misuses(trace))]

    async def _confirm(self, found: Found) -> bool:
        task, inputs = self.task, self.prover.trace.inputs
        sizes: dict[Block, int] = {inputs[address]: found.model[size] for address, size in self.sizes.items()}
        observed = await task.observations.replay(self.prover.trace, found, sizes)
        fault = _fault(task, observed)
        if not (observed and fault):
            return False
        old = await task.observations.build(observed.test, self.base.program)
        run = await task.observations.rerun(old, observed.run.input) if old else None
        if run is None or run.fault or run.failed or run.stopped:
            return False
        task.alarms.add(fault)
        task.defects.add(fault)
        task.observations.observed_runs.insert(
            0, task.observations.observed_runs.pop(task.observations.observed_runs.index(observed))
        )
        return True
