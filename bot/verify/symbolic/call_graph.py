"""What can be read off a program's text before running it: its loops, its pure functions, who calls whom."""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from bot.c import ir
from bot.c.ir.walk import root_of, walk

LIBRARY_PATH = "<libc>"
ACCESSED = ir.Type("pointer", 0)  # of the address of a place that is about to be read or written
_STARTS_ANOTHER_FLOW = frozenset(
    (
        "pthread_create",
        "thrd_create",
        "clone",
        "timer_create",
        "signal",
        "sigaction",
        "sigset",
        "bsd_signal",
        "sysv_signal",
    )
)
PURE_INTRINSICS = frozenset(
    f"__fb_{name}"
    for name in ("any", "any_double", "assume", "require", "inexact", "is_constant", "room", "double_bits",
                 "double_from_bits", "fold_math", "any_float", "truthy", "faithful", "program_uses", "matches",
                 "match", "decimal", "touch", "find", "span", "reach", "cut_short", "in_set", "unchecked",
                 "require_silently", "overlap", "span_of")
)  # fmt: skip


@dataclass(frozen=True)
class Loop:
    head: int
    jump: int  # the jump back
    end: int  # past `jump` when another loop that starts inside ends there
    number: int | None


class Code:
    """A program with the library's models, and cached static analyses of both. Each errs on the side of effects."""

    def __init__(self, program: ir.Program, library: ir.Program) -> None:
        self.program = program
        self._models = library.functions
        own = {name: each for name, each in program.globals.items() if each.initializer is not None}
        self.globals: Mapping[str, ir.Variable] = {**program.globals, **library.globals, **own}
        self.library_globals = frozenset(library.globals) - frozenset(own)
        self._calls = {**library.calls, **program.calls}
        self.named = frozenset(name for called in program.calls.values() for name in called) | program.address_taken
        # Some function of ours may be running beside whichever one is looked at.
        self.is_concurrent = bool(program.address_taken and self.named & _STARTS_ANOTHER_FLOW)
        self._loops: dict[int, dict[int, list[Loop]]] = {}
        self._expiring: dict[int, dict[int, list[str]]] = {}
        self._in_memory: dict[str, frozenset[str]] = {}
        self._addressed: set[str] = set()
        self._pure: dict[int, bool] = {}
        self._simple: dict[int, bool] = {}
        self._asked: list[ir.Expr] = []  # kept alive, so that no other object comes to have their ids
        self._late: set[int] = set()
        self._ordered: dict[tuple[int, ...], bool] = {}
        self._sides: dict[int, tuple[ir.Expr, ir.Expr]] = {}

    def function(self, name: str, from_library: bool = False) -> ir.Function | None:
        """A project's own `read` or `remove` is not the C library's, even where we cannot see its body."""
        own = None if from_library else self.program.functions.get(name)
        if own or not (from_library or name in self.program.system_functions or name.startswith("__builtin_")):
            return own
        return (
            self._models.get(name)
            or self._models.get(name.removeprefix("__builtin_"))
            or self.program.functions.get(name)
        )

    def reachable(self, names: Iterable[str]) -> set[str]:
        seen: set[str] = set()
        stack = list(names)
        while stack:
            name = stack.pop()
            if name not in seen:
                seen.add(name)
                stack.extend(self._calls.get(name, ()))
        return seen

    @functools.cached_property
    def is_closed(self) -> bool:
        """Whether the program has no function that could run other than by a call from `main`, as a handler does."""
        program, called = self.program, self.reachable(["main"])
        visible = (key for key, each in program.functions.items() if not each.static)
        return not program.address_taken and called.issuperset(visible)

    def recurses(self, name: str) -> bool:
        """Whether a call to it may lead to recursion."""
        own = (each for each in self.reachable([name]) if each in self.program.functions)
        return any(each in self.reachable(self._calls.get(each, ())) for each in own)

    def claims_in(self, names: Iterable[str]) -> frozenset[int]:
        """Those that calls to the functions may visit."""
        called = self.reachable(names)
        return frozenset(index for index, claim in enumerate(self.program.claims) if claim.function in called)

    def claims_from(self, function: ir.Function, start: int) -> frozenset[int]:
        """Those that a call may still visit once it has got to an instruction."""
        body = function.body or ()
        ahead, pending = set[int](), [start]
        while pending:
            if (index := pending.pop()) < len(body) and index not in ahead:
                ahead.add(index)
                pending += _successors(body[index], index)
        nodes = list(walk(tuple(body[index] for index in ahead)))
        if any(isinstance(node, ir.Unsupported) for node in nodes):  # it may hide jumps, calls and claims
            return self.claims_in([function.name])
        named = (node.name.removeprefix("<replaceable>::") for node in nodes if isinstance(node, ir.FunctionAddress))
        return self.claims_in(named) | {node.claim for node in nodes if isinstance(node, ir.Check)}

    def changes_the_rules(self, name: str) -> bool:
        """Whether a call to it may start a thread, say, after which not even its caller can be followed."""
        return "__fb_unsupported" in self.reachable([name])

    def loops(self, body: ir.Body) -> dict[int, list[Loop]]:
        """By their head, outermost first, and properly nested."""
        if id(body) not in self._loops:
            found: list[Loop] = []
            jumps = [(j, i) for i, j in enumerate(body) if isinstance(j, ir.Jump) and j.target <= i]
            for jump, index in sorted(jumps, key=lambda pair: (-pair[0].target, pair[1])):
                end = index
                for inner in sorted(found, key=lambda loop: loop.head):
                    if inner.head <= end:
                        end = max(end, inner.end)
                found.append(Loop(jump.target, index, end, jump.loop))
            by_head = self._loops[id(body)] = {}
            for loop in reversed(found):
                by_head.setdefault(loop.head, []).append(loop)
        return self._loops[id(body)]

    def expiring(self, body: ir.Body) -> dict[int, list[str]]:
        """For instructions that follow a block or that it jumps on to, its variables that a pointer may outlive."""
        if id(body) not in self._expiring:
            roots = (root_of(node.place) for node in walk(body) if isinstance(node, ir.AddressOf))
            pointed_to = {root.name for root in roots if isinstance(root, ir.Local)}
            found: dict[int, list[str]] = {}
            for start, each in enumerate(body):
                if isinstance(each, ir.Declare) and each.until is not None and each.variable.name in pointed_to:
                    exits = {
                        to
                        for at in range(start, each.until)
                        for to in _successors(body[at], at)
                        if not start <= to < each.until
                    }
                    for index in exits:
                        found.setdefault(index, []).append(each.variable.name)
            self._expiring[id(body)] = found
        return self._expiring[id(body)]

    def in_memory(self, function: ir.Function) -> frozenset[str]:
        """The scalar locals whose address is taken."""
        if function.name not in self._in_memory:
            places = (node.place for node in walk(function.body or ()) if isinstance(node, ir.AddressOf))
            self._in_memory[function.name] = frozenset(place.name for place in places if isinstance(place, ir.Local))
            self._addressed |= self._in_memory[function.name]
        return self._in_memory[function.name]

    def sides(self, e: ir.Assign | ir.Update | ir.Index) -> tuple[ir.Expr, ir.Expr]:
        """What finds a place, and the other operand."""
        if id(e) not in self._sides:
            if isinstance(e, ir.Index):
                self._sides[id(e)] = (ir.AddressOf(ACCESSED, e.base), e.index)
            else:
                self._sides[id(e)] = (
                    (ir.Load if isinstance(e, ir.Update) else ir.AddressOf)(ACCESSED, e.place),
                    e.value,
                )
        return self._sides[id(e)]

    def reads_late(self, update: ir.Update) -> bool:
        """Whether a call in `x += f()` may change x, or what x names. Then reading x is an operand like any other."""
        if self.order_matters(self.sides(update)):
            self._late.update(id(node) for node in walk(update.value) if isinstance(node, ir.Previous))
            return True
        return False

    def order_matters(self, operands: Sequence[ir.Expr]) -> bool:
        """Whether a call in one operand may change what another looks at, or look at what another changes."""
        key = tuple(map(id, operands))
        if key not in self._ordered:
            acting = [
                each for each in operands if any(isinstance(n, ir.Call) and not self.is_pure(n) for n in walk(each))
            ]
            watching = [each for each in operands if any(self._watches(node) for node in walk(each))]
            storing = [each for each in operands if any(self._stores(node) for node in walk(each))]
            calling = [each for each in operands if storing and any(isinstance(n, ir.Call) for n in walk(each))]
            pairs = itertools.chain(itertools.product(acting, watching), itertools.product(storing, calling))
            acting_inside = [each for each in operands if self.acts_inside(each)]
            looking = [each for each in operands if acting_inside and not isinstance(each, ir.Constant)]
            pairs = itertools.chain(pairs, itertools.product(acting_inside, looking))
            self._ordered[key] = any(a is not b for a, b in pairs)
        return self._ordered[key]

    def acts_inside(self, expression: ir.Expr) -> bool:
        """Whether it has effects that are not calls, but that compilers order as they do calls.

        Those are the effects of a statement expression, an atomic builtin and `va_arg`.
        """
        for node in walk(expression):
            match node:
                case ir.Inline() if not self.is_pure(node) and self.assigns(node):
                    return True
                case ir.Update(place=ir.Deref(pointer=ir.Cast()), value=ir.PointerAdd(), yields_previous=True):
                    return True
        return False

    def _stores(self, node: object) -> bool:
        return isinstance(node, ir.Update | ir.Assign) and self._watches(node)

    def _watches(self, node: object) -> bool:
        if isinstance(node, ir.Load | ir.Update | ir.Assign):
            return (
                not isinstance(node.place, ir.Local) or node.place.name in self._addressed or node.type.kind == "record"
            )
        if isinstance(node, ir.Binary):  # it may trap before a call in another operand ends the run
            return node.op in ("/", "%") and not isinstance(node.right, ir.Constant)
        return isinstance(node, ir.Call) or id(node) in self._late

    @functools.cached_property
    def conditions(self) -> dict[int, ir.Expr]:
        """Each claim's."""
        bodies = tuple(function.body or () for function in self.program.functions.values())
        return {node.claim: node.condition for node in walk(bodies) if isinstance(node, ir.Check)}

    def has_calls(self, body: ir.Body, loop: Loop) -> bool:
        return any(isinstance(node, ir.Call) for node in walk(body[loop.head : loop.end + 1]))

    def is_simple(self, expression: ir.Expr) -> bool:
        """Whether it only reads and computes."""
        if id(expression) not in self._simple:
            acts = ir.Call | ir.Inline | ir.Assign | ir.Update | ir.Check | ir.Unsupported
            self._simple[id(expression)] = not any(isinstance(node, acts) for node in walk(expression))
        return self._simple[id(expression)]

    def assigns(self, expression: ir.Expr) -> bool:
        return any(isinstance(node, ir.Assign | ir.Update) for node in walk(expression))

    def is_pure(self, expression: ir.Expr) -> bool:
        """Whether it changes nothing, holds no claim, and cannot end the run."""
        if id(expression) not in self._pure:
            declared = {node.variable.name for node in walk(expression) if isinstance(node, ir.Declare)}
            self._pure[id(expression)] = self._harmless(expression, declared, ())
            self._asked.append(expression)
        return self._pure[id(expression)]

    def _harmless(self, code: object, own: set[str] | None, calling: tuple[str, ...]) -> bool:
        for node in walk(code):
            if isinstance(node, ir.Assign | ir.Update):
                root = root_of(node.place)
                if not isinstance(root, ir.Local) or (own is not None and root.name not in own):
                    return False
            elif isinstance(node, ir.Check | ir.Unsupported) or (
                isinstance(node, ir.Call) and not self._harmless_call(node, calling)
            ):
                return False
        return True

    def _harmless_call(self, call: ir.Call, calling: tuple[str, ...]) -> bool:
        if not isinstance(call.callee, ir.FunctionAddress):
            return False
        if call.callee.name in PURE_INTRINSICS or call.callee.name in calling:
            return True
        if call.callee.name in ("__fb_set_errno", "__fb_may_set_errno"):
            return "__errno_location" not in self.named
        function = self.function(call.callee.name, call.at.path == LIBRARY_PATH)
        if function is None or function.body is None:
            return False
        if id(function) in self._pure:
            return self._pure[id(function)]
        harmless = self._harmless(function.body, None, (*calling, call.callee.name))
        if not calling or not harmless:  # inside a cycle a yes still rests on its callers
            self._pure[id(function)] = harmless
        return harmless


def _successors(instruction: ir.Instruction, index: int) -> list[int]:
    match instruction:
        case ir.Return():
            return []
        case ir.Switch():
            return [instruction.default, *(target for _, _, target in instruction.cases)]
        case ir.Jump():
            return [instruction.target] if instruction.condition is None else [instruction.target, index + 1]
    return [index + 1]
