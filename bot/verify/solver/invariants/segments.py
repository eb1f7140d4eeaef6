"""Guesses about the numbers in a stretch of an array, by treating the cell at an arbitrary index as one more scalar."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bot.verify.formula.linear import Linear, linear
from bot.verify.formula.substitution import Substitution
from bot.verify.formula.terms import Term, cone
from bot.verify.solver.invariants.guesses import Candidates, Shape, Templates
from bot.verify.solver.invariants.horn import Relation, read
from bot.verify.solver.invariants.houdini import Guess
from bot.verify.solver.invariants.instances import Quantifier
from bot.verify.solver.invariants.survey import Survey, View, is_number
from bot.verify.symbolic.contents import Contents, Either, Layer, Patch
from bot.verify.symbolic.values import Block

_MOST_CELLS, _MOST_SCALARS, _MOST_INHERITED = 4, 6, 2
_LARGEST_ELEMENT = 256  # bytes


@dataclass(frozen=True)
class Segment:
    bound: tuple[Term, ...]
    premise: Term
    cells: tuple[Term, ...]
    scalars: tuple[Term, ...]  # that the cells may be related to


def stores(view: View) -> list[tuple[int, Linear, int]]:
    """The round's own writes at unknown offsets: the array, the offset and the size."""
    loop, found = view.relation.loop, []
    for array, (_, after) in loop.arrays.items() if loop else ():
        layers: list[Layer] = [after.layer]
        for layer in layers:
            below = []
            if isinstance(layer, Either):
                below = [layer.then.layer, layer.otherwise.layer]
            elif isinstance(layer, Patch):
                below = [layer.below.layer]
                is_small = layer.length.op == "const" and layer.length.lo <= _LARGEST_ELEMENT
                if is_small and not view.relation.is_fixed(layer.start):
                    found.append((array, linear(layer.start), layer.length.lo))
            layers += [each for each in below if each not in layers]
    return found


def indexing(view: View) -> list[Term]:
    """The variables that say where a round writes."""
    named = (view.translate(term) for _, offset, _ in stores(view) for term in offset.factors)
    return [term for term in dict.fromkeys(named) if term in view.variables]


def quantifier(view: View, bound: tuple[Term, ...], reads: Sequence[Term]) -> Quantifier:
    """What relates new cells to old ones is of use where the new ones are read."""
    arrays = view.relation.loop.arrays if view.relation.loop else {}
    return Quantifier(bound, tuple([each for each in reads if each.name in arrays] or reads))


class Segments:
    """Array invariants by cell abstraction (Monniaux and Gonnord), over the stretches that counters have passed."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.f = survey, survey.f
        self._reads = [term for term in sorted(survey.used, key=lambda each: each.id) if term.op == "select"]
        self._own: dict[Relation, list[Segment]] = {}
        for relation in reversed(survey.clauses.relations):  # an inner loop's make the outer's
            view = survey.views[relation]
            self._own[relation] = [*self._passed(view), *self._of_inner_loops(view)] if relation.loop else []

    def guesses(self, view: View, constants: Sequence[int]) -> list[Guess]:
        own = self._own[view.relation]
        segments = dict.fromkeys([*own, *self._inherited(view)])
        return [*(self._shape(view, each, constants) for each in segments), *self._untouched(view, own)]

    def latest(self, view: View) -> list[Guess]:
        return [guess for each in self._own[view.relation] for guess in self._latest(view, each)]

    def _shape(self, view: View, segment: Segment, constants: Sequence[int]) -> Shape:
        templates = Templates(segment.cells)
        templates.dimensions.update(dict.fromkeys([*segment.bound, *segment.scalars]))
        for cell in segment.cells:
            templates.add(Linear({cell: 1}), (-1, 0, 1, *constants))
        templates.add_differences(segment.cells)
        return Shape(self.f, segment.premise, templates, quantifier(view, segment.bound, segment.cells))

    def _latest(self, view: View, segment: Segment) -> Iterator[Guess]:
        """That the cells written last equal some variables, as when one remembers where the last item ended."""
        f, loop = self.f, view.relation.loop
        heads = [term for term in cone([segment.premise]) if term in view.variables]
        others = [term for term in view.changing if term not in (*heads, *view.counters)]
        if loop and others and len(segment.bound) == len(heads) == 1:
            (index,), (head,) = segment.bound, heads
            last = Linear({head: 1}, 1 if view.falls(head) else -1).build(f, index.width)
            at_last = Substitution(self.survey.sums, index.id, {index: last})
            cells = [at_last(cell) for cell in segment.cells if cell.name in loop.arrays]
            moved = f.not_(f.eq(head, view.relation.starts[head]))
            yield Candidates(f.implies(moved, f.eq(a, b)) for a in cells for b in others if a.width == b.width)

    def _between(self, view: View, head: Term, index: Term) -> Term:
        f = self.f
        start, now = (f.resize(each, index.width, True) for each in (view.relation.starts[head], head))
        if view.falls(head):
            return f.and_(f.slt(now, index), f.sle(index, start))
        return f.and_(f.sle(start, index), f.slt(index, now))

    def _scalars(self, view: View, more: Sequence[Term] = ()) -> tuple[Term, ...]:
        terms = dict.fromkeys([*view.changing[:3], *more, *view.fixed])
        return tuple(term for term in terms if is_number(term) and view.relation.can_say(term))[:_MOST_SCALARS]

    def _passed(self, view: View) -> Iterator[Segment]:
        """For each variable that indexes, the cells that rounds write at it and read at it."""
        f, relation, loop = self.f, view.relation, view.relation.loop
        assert loop is not None
        written = [
            (array, offset.plus(Linear({}, field)), width)
            for array, offset, size in stores(view)
            for field, width in self._fields(loop.blocks[array][0], offset, size)
        ]
        stored = [
            read(f, loop.arrays[array][1], offset.build(f, self.survey.width), width)
            for array, offset, width in written
        ]
        roots = [*loop.tests, *(each.after for each in loop.variables), *stored]
        reads = [term for term in cone(roots, lambda each: each.id < loop.first_term) if term.op == "select"]
        for head in view.changing:
            places = [(array, offset, width) for array, offset, width in written if head in offset.factors]
            most = view.variables[head].reach[1]
            for array, offset, _ in places:
                if len(offset.factors) == 1 and offset.factors[head] > 0:
                    most = min(most, (loop.blocks[array][1][1] - offset.constant) // offset.factors[head])
            is_worth_it = places or (head in view.counters and self._picks(view))
            places += [(each.name, linear(each.args[0]), each.width) for each in reads]
            index, cells = self.survey.index(most), []
            for array, offset, width in places if is_worth_it else ():
                if head in offset.factors and all(term is head or relation.is_fixed(term) for term in offset.factors):
                    moved = offset.plus(Linear({head: -1, index: 1}), offset.factors[head])
                    cells.append(f.select(array, moved.build(f, index.width), width))
            cells = [cell for cell in dict.fromkeys(cells) if relation.can_say(cell, [index])][:_MOST_CELLS]
            if cells:
                copied = [term for value in stored for term in linear(value).factors if relation.is_fixed(term)]
                yield Segment((index,), self._between(view, head, index), tuple(cells), self._scalars(view, copied))

    def _picks(self, view: View) -> bool:
        """Whether a variable takes on the values of cells, as a maximum does, and does not just add them up."""
        steps = ((head, step) for head in view.changing for step in view.steps(head))
        return any(head in step.factors and any(each.op == "select" for each in step.factors) for head, step in steps)

    def _fields(self, block: Block, offset: Linear, size: int) -> list[tuple[int, int]]:
        """The parts of a written element that are ever read, each as its offset within it and its width."""
        stride = min(map(abs, offset.factors.values()), default=0)
        found: dict[bool, dict[tuple[int, int], None]] = {True: {}, False: {}}
        for term in self._reads if size > 4 and stride else ():
            where = linear(term.args[0])
            field = (where.constant - offset.constant) % stride
            if min(map(abs, where.factors.values()), default=0) == stride and field + term.width // 8 <= size:
                found[self.survey.blocks.get(term.name) is block][field, term.width] = None
        whole = [(0, size * 8)] if size in (1, 2, 4, 8) else []
        return list(found[True] or found[False]) or whole

    def _of_inner_loops(self, view: View) -> Iterator[Segment]:
        """An inner loop goes on where it left off in the last round, or else fills one row in each."""
        f, relation = self.f, view.relation
        for inner in (each for each in self._own if each.parent is relation and each.loop):
            inside = self.survey.views[inner]
            for segment in (each for each in self._own[inner] if len(each.bound) == 1):
                (column,) = segment.bound
                moving = [term for term in cone([segment.premise]) if term in inside.variables]
                cells = [cell for cell in segment.cells if inner.loop and cell.name in inner.loop.arrays]
                rows = [term for term in view.changing if any(term in linear(cell.args[0]).factors for cell in cells)]
                if not (moving and cells):
                    continue
                bound, instead = segment.bound, dict[Term, Term]()
                if (head := view.translate(moving[0])) in view.variables and not rows:
                    premise = self._between(view, head, column)
                elif rows and moving[0] in inside.limits:
                    row = self.survey.index(view.variables[rows[0]].reach[1], 1)
                    bound, instead = (row, column), {rows[0]: f.resize(row, rows[0].width, True)}
                    end = view.translate(inside.limits[moving[0]].build(f, moving[0].width), instead)
                    columns = view.translate(segment.premise, instead | {moving[0]: end})
                    premise = f.and_(self._between(view, rows[0], row), columns)
                else:
                    continue
                cells = [view.translate(cell, instead) for cell in cells]
                if all(relation.can_say(term, bound) for term in (premise, *cells)):
                    yield Segment(bound, premise, tuple(cells), self._scalars(view, segment.scalars))

    def _inherited(self, view: View) -> Iterator[Segment]:
        """What was said of an array before, of the same cells now. Failing that, of all of its cells."""
        f, relation, loop = self.f, view.relation, view.relation.loop
        for array, (block, extent) in loop.blocks.items() if loop else ():
            earlier = [
                (segment, cells)
                for other in self.survey.clauses.relations
                if other.position < relation.position
                for segment in self._own[other]
                if (cells := [cell for cell in segment.cells if self.survey.blocks.get(cell.name) is block])
                if other.parent in (None, *relation.around())
            ]
            for segment, cells in [*earlier[:1], *earlier[1:][1 - _MOST_INHERITED :]]:
                now = tuple(f.select(array, cell.args[0], cell.width) for cell in cells)
                yield Segment(segment.bound, segment.premise, now, self._scalars(view, segment.scalars))
            if not earlier:
                yield from self._whole(view, array, block, extent)

    def _whole(self, view: View, array: int, block: Block, extent: tuple[int, int]) -> Iterator[Segment]:
        f, relation = self.f, view.relation
        is_own = any(cell.name == array for segment in self._own[relation] for cell in segment.cells)
        for written, offset, size in stores(view)[:1] if not is_own else ():
            stride = min(map(abs, offset.factors.values()), default=0)
            if written == array and stride and extent[0] >= 0:
                index = self.survey.index((extent[1] - extent[0]) // stride)
                first = extent[0] + (offset.constant - extent[0]) % stride
                places = (
                    (Linear({index: stride}, first + at), width) for at, width in self._fields(block, offset, size)
                )
                cells = tuple(f.select(array, place.build(f, index.width), width) for place, width in places)
                yield Segment((index,), f.true, cells[:_MOST_CELLS], self._scalars(view))

    def _untouched(self, view: View, own: list[Segment]) -> Iterator[Guess]:
        """That the cells which a loop has not passed are as they were."""
        f, loop = self.f, view.relation.loop
        for segment in own if loop else ():
            for cell in segment.cells:
                if loop and cell.name in loop.arrays and isinstance(old := loop.arrays[cell.name][0], Contents):
                    # Any cell, in whichever row: the passed ones are told by their offset.
                    size = cell.width // 8
                    anywhere = self.survey.index(loop.blocks[cell.name][1][1] // size, "any")
                    offset = f.mul(anywhere, f.const(size, anywhere.width))
                    if len(segment.bound) == 1 and (passed := self._covers(segment, cell, offset)):
                        now = f.select(cell.name, offset, cell.width)
                        kept = f.or_(passed, f.eq(now, read(f, old, offset, cell.width)))
                        yield Candidates([kept], Quantifier((anywhere,), (now,)))

    def _covers(self, segment: Segment, cell: Term, offset: Term) -> Term | None:
        """That an offset lies in one of the segment's elements."""
        f, (index,) = self.f, segment.bound
        place = linear(cell.args[0])
        if (stride := place.factors.get(index, 0)) <= 0:
            return None
        base = place.plus(Linear({index: -stride}, -(place.constant % stride)))
        distance = linear(offset).plus(base, -1)
        if all(factor % stride == 0 for factor in (*distance.factors.values(), distance.constant)):
            element = Linear(
                {t: factor // stride for t, factor in distance.factors.items()}, distance.constant // stride
            )
            position = element.build(f, index.width)
        else:
            position = f.apply("sdiv", index.width, distance.build(f, index.width), f.const(stride, index.width))
        inside = Substitution(self.survey.sums, index.id, {index: position})(segment.premise)
        return f.and_(f.sle(f.const(0, index.width), position), inside)
