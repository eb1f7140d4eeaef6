"""Random programs over three small inputs, built to fool range analysis, loop summaries and invariants."""

import random
import re
from collections.abc import Callable
from dataclasses import replace

from benchmarks.differential.drafts import Draft, Probe
from benchmarks.differential.expressions import TYPES, Expressions, Scope

_PRELUDE = """\
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
struct record { int whole; unsigned char byte; short halves[3]; unsigned three : 3; int five : 5; long long wide; };
union overlay { unsigned word; unsigned char bytes[4]; short halves[2]; };
struct node { int value; struct node *next; };
static int total(const int *v, int n) { unsigned sum = 0; for (int i = 0; i < n; i++) sum += v[i]; return sum; }
static int sorted(const int *v, int n) { for (int i = 1; i < n; i++) if (v[i - 1] > v[i]) return 0; return 1; }
static struct record changed(struct record r, int by) { r.whole = by; r.three++; return r; }
static void swap(int *x, int *y) { int kept = *x; *x = *y; *y = kept; }
static int order(const void *x, const void *y) { return (*(int *)x > *(int *)y) - (*(int *)x < *(int *)y); }"""


def draft(rng: random.Random) -> Draft:
    return Draft(tuple(_Writer(rng).program()))


class _Writer(Expressions):
    def __init__(self, rng: random.Random) -> None:
        super().__init__(rng)
        self.lines: list[str | Probe] = list(_PRELUDE.splitlines())
        self.functions: list[str] = []
        self.written: list[str] = []  # places worth a probe, whose names are in scope all through the function
        self.names = self.depth = self.loops = 0
        kinds: list[Callable[[], None]] = [
            *(self.branch, self.switch, self.call, self.point, self.copy, self.move_bytes, self.keep_real),
            *(self.count, self.late_write, self.pass_along, self.leave, self.heap, self.chain, self.sort),
            *(self.counted_loop, self.while_loop, self.goto_loop, self.walk, self.enter_midway, self.risk),
            *(self.leave_unset, self.remember, self.call),
        ]
        # A few kinds at a time meet each other far more often than all of them together would.
        self.kinds = [self.assign, self.assign, self.branch, self.counted_loop, self.count, *rng.sample(kinds, 6)]

    def say(self, *lines: str) -> None:
        self.lines.extend("    " * (self.depth + 1) + line for line in lines)

    def name(self, stem: str) -> str:
        self.names += 1
        return f"{stem}{self.names}"

    def program(self) -> list[str | Probe]:
        self.lines += [
            f"int g = {self.rng.randint(0, 3)}; static {self.pick(*TYPES)} h; int table[4] = {{1, 2}}; int grid[2][3];",
            "struct record shared; union overlay both; int *cursor = &g;",
        ]
        for _ in range(self.rng.choice((0, 0, 1, 1, 2, 3))):
            self.function(self.chance(0.35))
        self.lines.append("int main(void) {")
        self.say("int a, b, c;", 'if (scanf("%d %d %d", &a, &b, &c) != 3) return 0;')
        self.say("if (a < 0 || a > 8 || b < -2 || b > 3 || c < 0 || c > 2) return 0;")
        self.open_scope(["a", "a", "b", "c"], [])
        self.block(self.rng.randint(2, 4))
        for callee in self.functions[-2:]:
            self.say(f"y = {callee}({self.pick('a', 'a', 'b')}, &{self.int_place()});")
        self.block(self.rng.randint(1, 2))
        self.probe()
        self.probe()
        return [*self.lines, "    return 0;", "}"]

    def open_scope(self, small: list[str], pointers: list[str]) -> None:
        self.written = ["x", "y", "g"]
        scope = self.scope = Scope(["x", "y", "u", "v", "g", "h"], ["x", "y", "g"], small=small, pointers=pointers)
        self.say(
            f"int x = {self.pick('0', *small)}, y = {self.rng.randint(0, 2)}, row[5] = {{{small[0]}, 3}}, *p = &x;"
        )
        self.say(f"{self.pick(*TYPES)} u = {self.constant()}; {self.pick(*TYPES)} v = {self.pick(*small)};")
        scope.arrays += self.rng.sample([("row", 5), ("row", 5), ("table", 4), ("grid[1]", 3)], 2)
        if self.point in self.kinds or self.chance(0.3):
            scope.pointers += ["p", "cursor"]
        if self.copy in self.kinds or self.chance(0.2):
            self.say(f"struct record own = {{{small[0]}, .five = -3}}, *some = &own;")
            scope.structs += ["own", "shared", "(*some)"]
        if self.move_bytes in self.kinds:
            scope.scalars.append("both.word")
            scope.narrow_arrays += [("both.bytes", 4), ("both.halves", 2)]
        if self.keep_real in self.kinds:
            self.say(f"{self.pick('float', 'double')} real = {self.pick(*small)};")
            scope.floats.append("real")

    def function(self, recursive: bool) -> None:
        name = self.name("f")
        self.lines.append(f"{self.pick('static ', '')}int {name}(int n, int *q) {{")
        self.open_scope(["n"], ["q"])
        if self.chance(0.5):
            self.lines.append(Probe(self.pick("n", "*q", "g"), False))
        if self.chance(0.3):
            self.say("static int calls;", "calls++;")
            self.written.append("calls")
        self.block(self.rng.randint(1, 2))
        if recursive:
            self.say(f"if (n > 0) {{ «DEEPER;» y = {name}(n - 1, {self.pick('q', 'q', '&x')}); «SHALLOWER;» }}")
            self.block(1)
        self.say(f"return {self.pick('y', '(y & 63) + 1', self.value(1), self.condition(0))};")
        self.lines.append("}")
        self.functions.append(name)

    def probe(self) -> None:
        recent = self.pick(*self.written[-3:])
        array, length = self.rng.choice(self.scope.arrays)
        roll = self.rng.random()
        if roll < 0.55:
            probe = Probe(recent, False)
        elif roll < 0.7:
            probe = Probe(f"(unsigned){recent} - (unsigned){self.pick(*self.scope.small, *self.written)}", False)
        elif roll < 0.8:
            probe = Probe(f"{recent} {self.pick('<=', '>=', '!=', '==')} {self.leaf()}", True)
        elif roll < 0.87:
            probe = Probe(f"{self.pick('total', 'sorted')}({array}, {self.below(length + 1)})", False)
        else:
            probe = Probe(self.value(), False)
        self.lines.append(probe)

    def wrote(self, place: str) -> None:
        if not re.search(r"\bi[0-9]", place):  # a loop's own variable goes out of scope
            self.written.append(place)

    def block(self, statements: int) -> None:
        for _ in range(statements):
            (self.rng.choice(self.kinds) if self.depth < 3 else self.assign)()
            if self.chance(0.45):
                self.probe()

    def nested(self, opening: str, closing: str = "}", counter: str = "", is_loop: bool = False) -> None:
        self.say(opening)
        outer, self.scope = self.scope, replace(self.scope, small=self.scope.small + [counter] * 3 * bool(counter))
        self.depth, self.loops = self.depth + 1, self.loops + is_loop
        # The same claim at both ends of a round invites a proof of each from the other.
        twice = Probe(self.pick(*self.written[-3:]), False) if is_loop and self.chance(0.3) else None
        self.lines += [twice] if twice else []
        self.block(self.rng.randint(1, 3))
        self.lines += [twice] if twice else []
        self.depth, self.loops, self.scope = self.depth - 1, self.loops - is_loop, outer
        self.say(closing)

    # Statements

    def assign(self) -> None:
        place = self.place()
        operator = self.pick("=", "=", "=", "=", "^=", "|=", "&=")
        self.say(f"{place} {operator} {self.value()};")
        self.wrote(place)

    def count(self) -> None:
        place, step = self.pick(self.place(), "x", "y"), self.pick("1", "1", "2", *self.scope.small)
        change = self.pick(f"{place}++", f"--{place}", f"{place} += {step}", f"{place} -= {step}", f"{place} *= 2")
        self.say(f"if ({place} < {self.pick('7', '100', '1000')} && (long long){place} > -1000) {change};")
        self.wrote(place)

    def late_write(self) -> None:
        place = self.place()
        self.say(f"if ({self.scope.small[-1]} == {self.rng.randint(2, 8)}) {place} = {self.leaf()};")
        self.wrote(place)

    def pass_along(self) -> None:
        """A change takes several rounds to get to the first place."""
        places = [self.int_place() for _ in range(3)]
        self.say(f"{places[0]} = {places[1]}; {places[1]} = {places[2]}; {places[2]} = {self.value(1)};")
        self.wrote(places[0])

    def branch(self) -> None:
        self.nested(f"if ({self.condition()}) {{")
        if self.chance(0.5):
            self.nested("else {")

    def switch(self) -> None:
        self.say(f"switch ({self.pick(*self.scope.small, self.place())}) {{")
        for label in self.rng.sample(["case 0", "case 1", "case -1", "case 3 ... 5", "case 255", "default"], 3):
            self.nested(f"{label}: {{", self.pick("} break;", "}"))
        self.say("}")

    def leave(self) -> None:
        ways = ("break", "continue", "break", "continue") * bool(self.loops)
        self.say(f"if ({self.condition(1)}) {self.pick('return 1', 'exit(0)', *ways)};")

    def call(self) -> None:
        if not self.functions:
            self.say(f"swap(&{self.int_place()}, &{self.int_place()});")
            return
        callee = self.pick(*self.functions)
        if self.chance(0.3):
            callee = f"({self.condition(0)} ? {callee} : {self.pick(*self.functions)})"
        target, result = self.int_place(), self.pick("x", "y", "u")
        self.say(f"{result} = {callee}({self.pick(*self.scope.small)}, &{target});")
        self.wrote(target)
        self.wrote(result)

    def point(self) -> None:
        if self.chance(0.3):
            self.say(f"cursor = {self.pick('&g', '&shared.whole', f'&table[{self.below(4)}]')};")
            return
        address = f"&{self.int_place()}"
        hidden = (f"(int *)(unsigned long){address}", f"{self.condition(0)} ? {address} : p")
        self.say(
            self.pick(f"p = {self.pick(address, *hidden)};", f"{{ int *t = {address}; memcpy(&p, &t, sizeof p); }}")
        )
        self.wrote("(*p)")

    def copy(self) -> None:
        to, origin = self.pick(*self.scope.structs), self.pick(*self.scope.structs)
        self.say(self.pick(f"{to} = {origin};", f"{to} = changed({origin}, {self.leaf()});", "some = &shared;"))
        self.wrote(f"{to}.{self.pick('whole', 'three', 'five')}")

    def move_bytes(self) -> None:
        (to, room), (origin, length) = self.rng.choice(self.scope.arrays), self.rng.choice(self.scope.arrays)
        size = self.pick(self.below(min(room, length) * 4 - 3), f"({self.below(min(room, length))}) * sizeof(int)")
        start = f"(char *){to} + {self.pick('0', '1', '4', self.below(4))}"
        self.say(self.pick(f"memmove({start}, {origin}, {size});", f"memset({start}, {self.leaf()}, {size});"))
        self.wrote(f"{to}[{self.rng.randrange(room)}]")

    def keep_real(self) -> None:
        """Claims of sign and order that real numbers meet, and that rounding, infinities and NaN may break."""
        self.say(f"real = {self.real(self.rng.randint(1, 2))};")
        other = self.real(0)
        claims = (
            *(f"real {self.pick('==', '>=', '<')} {other}",) * 3,
            f"{other} <= 0 || real + {other} {self.pick('>', '>=')} real",
            f"real <= 0 || {other} <= 0 || real {self.pick('*', '/')} {other} {self.pick('>', '>=')} 0",
            f"real * real {self.pick('>= 0', '> 0 || real == 0', '>= real || real < 1')}",
            f"real == 0 || {self.pick('real / real == 1', 'real - real == 0', '(float)real != 0')}",
        )
        self.lines.append(Probe(self.pick(*claims), True))

    def sort(self) -> None:
        array, length = self.rng.choice(self.scope.arrays)
        self.say(f"qsort({array}, {self.below(min(length, 4) + 1)}, sizeof(int), order);")
        self.wrote(f"{array}[{self.rng.randrange(2)}]")

    def heap(self) -> None:
        block, length = self.name("block"), f"({self.below(4)} + 2)"
        if self.chance(0.3):
            self.say(f"int {block}[{length}];", f"memset({block}, 0, sizeof {block});")
        else:
            self.say(f"int *{block} = calloc({length}, sizeof(int));", f"if (!{block}) exit(1);")
        outer, written, kinds = self.scope, list(self.written), self.kinds
        self.scope = replace(outer, arrays=[(block, 2)] * 2 + outer.arrays)
        self.kinds = [kind for kind in kinds if kind != self.point]  # no pointer may outlive the block
        self.nested("{")
        self.lines.append(Probe(f"{block}[{self.rng.randrange(2)}]", False))
        self.scope, self.written, self.kinds = outer, written, kinds

    def chain(self) -> None:
        head, trips = self.name("head"), self.name("trips")
        self.say(
            f"struct node *{head} = NULL; «int {trips} = 0;»",
            f"for (int j = 0; j < {self.bound()}; j++) {{ «TRIP({trips});»",
        )
        self.say("    struct node *fresh = malloc(sizeof *fresh);", "    if (!fresh) exit(1);")
        self.say(f"    *fresh = (struct node){{j + {self.modest(1)}, {head}}}; {head} = fresh;", "}")
        self.say(f"while ({head}) {{ struct node *old = {head}; {head} = old->next; y ^= old->value; free(old); }}")
        self.wrote("y")

    def leave_unset(self) -> None:
        """Memory that only some runs initialise before they read it."""
        one, many, trips = self.name("unset"), self.name("unset"), self.name("trips")
        test, bound = self.condition(0), self.bound()
        self.say(f"int {one}, {many}[9]; «int {trips} = 0;»", f"if ({test}) {one} = {self.rng.randint(1, 3)};")
        self.say(f"for (int j = 0; j < {bound} && j < 9; j++) {{ «TRIP({trips});» {many}[j] = 5; }}")
        index = self.pick(*self.scope.small)
        self.say(f"x = {self.pick(test, test, self.condition(0))} ? {one} : 1;")
        self.say(
            f"y = {index} >= 0 && {index} < 9 && {index} {self.pick('<', '<', '<=')} {bound} ? {many}[{index}] : 5;"
        )
        self.lines += [Probe("x > 0", True), Probe("y == 5", True)]

    def remember(self) -> None:
        """The same pure call on both sides of a change."""
        array, length = self.rng.choice(self.scope.arrays)
        count = self.pick(str(length), self.below(length + 1))
        call = f"total({array}, {count})"
        self.say(f"y = {call};" + f" «note({count});»" * (not count.isdigit()))  # outside a claim, its loop is cut
        self.block(1)
        self.lines.append(Probe(f"y == {call}", True))

    def risk(self) -> None:
        """A defect on some inputs."""
        small = self.pick(*self.scope.small)
        self.say(
            self.pick(
                f"x = 60 / ({small} - 2);", f"y = {small} * 400000000;", f"row[{small}] = 7;", f"x = 256 >> {small};"
            )
        )
        self.written += ["x", "y"]

    # Loops. Each ends within 20 rounds.

    def bound(self) -> str:
        return self.pick(self.scope.small[0], self.scope.small[0], self.scope.small[-1], str(self.rng.randint(2, 9)))

    def loop(self, before: str, opening: str, closing: str, counter: str) -> None:
        if self.loops >= 2:
            return self.count()
        trips = self.name("trips")
        self.say(f"{before} «int {trips} = 0;»".strip())
        return self.nested(f"{opening} «TRIP({trips});»", closing, counter, is_loop=True)

    def counted_loop(self) -> None:
        i, bound = self.name("i"), self.bound()
        header = self.pick(
            *(f"int {i} = 0; {i} < {bound}; {i}++",) * 3,
            f"int {i} = {bound}; {i} > 0; {i}--",
            f"int {i} = -1; {i} <= {bound}; {i} += 2",
            f"unsigned char {i} = 0; {i} != ({bound} & 7); {i}++",
            f"int {i} = 0; {i} < {bound} && {self.condition(0)}; {i}++",
        )
        self.loop("", f"for ({header}) {{", "}", i)

    def while_loop(self) -> None:
        i, test = self.name("i"), self.pick(self.condition(1), f"x < {self.bound()}", "1")
        if self.chance(0.5):
            self.loop(f"int {i} = 0;", f"while ({test} && {i}++ < {self.bound()}) {{", "}", i)
        else:
            self.loop(f"int {i} = 0;", "do {", f"}} while (++{i} < {self.bound()} && {test});", i)

    def goto_loop(self) -> None:
        i, label, trips = self.name("i"), self.name("again"), self.name("trips")
        self.say(f"int {i} = 0; «int {trips} = 0;»")
        self.nested(f"{label}: {{ «TRIP({trips});»", f"}} if (++{i} < {self.bound()}) goto {label};", i)

    def walk(self) -> None:
        (array, length), at = self.rng.choice(self.scope.arrays), self.name("i")
        outer = self.scope
        self.scope = replace(outer, pointers=[at, at] * (self.loops < 2) + outer.pointers)
        end = self.name("end")
        self.loop(
            f"int *{end} = {array} + {self.below(length + 1)};",
            f"for (int *{at} = {array}; {at} < {end}; {at}++) {{",
            "}",
            "",
        )
        self.scope = outer

    def enter_midway(self) -> None:
        i, label, trips = self.name("i"), self.name("inside"), self.name("trips")
        self.say(f"int {i} = 0; «int {trips} = 0;»", f"if ({self.condition(0)}) goto {label};")
        self.say(f"for (; {i} < {self.bound()}; {i}++) {{")
        self.count()
        self.say(f"{label}: «TRIP({trips})»;")
        self.count()
        self.say("}")
