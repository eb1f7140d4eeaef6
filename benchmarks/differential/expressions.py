"""Random C expressions that have no effects and no defects."""

import random
from dataclasses import dataclass, field

TYPES = (
    *("int",) * 5,
    *("unsigned", "unsigned char", "signed char", "char", "short", "unsigned short"),
    *("long", "unsigned long", "long long", "_Bool"),
)
_EDGES = (
    *("127", "128", "255", "256", "32767", "65535", "(-128)", "(-32768)", "2147483647", "(-2147483647 - 1)"),
    *("4294967295u", "0x80000000u", "4294967296LL", "9223372036854775807LL", "18446744073709551615ULL"),
)
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


@dataclass
class Scope:
    """What an expression may name."""

    scalars: list[str] = field(default_factory=list)  # of any integer type
    ints: list[str] = field(default_factory=list)  # whose address is an `int *`
    arrays: list[tuple[str, int]] = field(default_factory=list)  # of int, with their lengths
    narrow_arrays: list[tuple[str, int]] = field(default_factory=list)
    pointers: list[str] = field(default_factory=list)  # each points to an int
    structs: list[str] = field(default_factory=list)
    floats: list[str] = field(default_factory=list)
    small: list[str] = field(default_factory=list)  # ints from -20 to 20 that only their own loop changes


class Expressions:
    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.scope = Scope()
        self.plain = rng.random() < 0.4  # everyday arithmetic, of which more can be proved

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def pick(self, *choices: str) -> str:
        return self.rng.choice(choices)

    def constant(self) -> str:
        if not self.plain and self.chance(0.2):
            return self.pick(*_EDGES)
        number = self.rng.randint(-3, 9)
        return f"({number})" if number < 0 else str(number)

    def below(self, limit: int) -> str:
        """From 0 to `limit` - 1."""
        small = self.pick(*self.scope.small)
        return self.pick(
            str(self.rng.randrange(limit)),
            f"({small} + 20) % {limit}",
            f"({small} >= 0 && {small} < {limit} ? {small} : {self.rng.randrange(limit)})",
            f"(int)((unsigned){self.pick(*self.scope.scalars)} % {limit})",
            f"({self.pick(*self.scope.ints)} & {(1 << limit.bit_length() - 1) - 1})",
        )

    def element(self, arrays: list[tuple[str, int]]) -> str:
        name, length = self.rng.choice(arrays)
        return f"{name}[{self.below(length)}]" if self.chance(0.8) else f"(*({name} + {self.below(length)}))"

    def int_place(self) -> str:
        scope, roll = self.scope, self.rng.random()
        if roll < 0.3 and scope.arrays:
            return self.element(scope.arrays)
        if roll < 0.5 and scope.pointers:
            return f"(*{self.pick(*scope.pointers)})"
        if roll < 0.6 and scope.structs:
            return f"{self.pick(*scope.structs)}.whole"
        return self.pick(*scope.ints)

    def place(self) -> str:
        scope, roll = self.scope, self.rng.random()
        if roll < 0.12 and scope.narrow_arrays:
            return self.element(scope.narrow_arrays)
        if roll < 0.27 and scope.structs:
            member = self.pick("byte", "three", "five", "wide", f"halves[{self.below(3)}]")
            return f"{self.pick(*scope.structs)}.{member}"
        if roll < 0.31 and not self.plain:
            return f"((unsigned char *)&{self.int_place()})[{self.below(4)}]"
        return self.int_place() if roll < 0.6 else self.pick(*scope.scalars)

    def leaf(self) -> str:
        roll = self.rng.random()
        return self.constant() if roll < 0.2 else self.pick(*self.scope.small) if roll < 0.5 else self.place()

    def modest(self, depth: int) -> str:
        """An int that fits in 16 bits, so that two can be added or multiplied."""
        if self.chance(0.5):
            return self.pick(*self.scope.small, str(self.rng.randint(1, 9)))
        inner = self.value(depth - 1)
        return self.pick(f"(short){inner}", f"(signed char){inner}", f"(int)({inner} % 50)", f"(int)({inner} & 15)")

    def condition(self, depth: int = 2) -> str:
        roll = self.rng.random()
        if roll < 0.2 and depth:
            return f"({self.condition(depth - 1)} {self.pick('&&', '||')} {self.condition(depth - 1)})"
        if roll < 0.25 and depth:
            return f"!{self.condition(depth - 1)}"
        if roll < 0.3 and self.scope.pointers:
            return f"({self.pick(*self.scope.pointers)} {self.pick('==', '!=')} &{self.int_place()})"
        if roll < 0.36 and self.scope.floats:
            return f"({self.real(1)} {self.pick(*_COMPARISONS)} {self.real(0)})"
        if roll < 0.65:
            return f"({self.pick(*self.scope.small)} {self.pick(*_COMPARISONS)} {self.rng.randint(-1, 8)})"
        return f"({self.value(depth - 1)} {self.pick(*_COMPARISONS)} {self.value(0)})"

    def real(self, depth: int) -> str:
        if depth <= 0:
            return self.pick(
                *self.scope.floats * 3, "0.1", "0.5f", "(-0.0)", "1e30f", "1e-30f", "1e200", f"(float){self.leaf()}"
            )
        return f"({self.real(depth - 1)} {self.pick('+', '-', '*', '/')} {self.real(0)})"

    def value(self, depth: int = 2) -> str:
        if depth <= 0 or self.chance(0.25):
            return self.leaf()
        kind = self.rng.randrange(4 if self.plain else 13)
        if kind < 2:
            return f"({self.modest(depth)} {self.pick('+', '-', '+', '*')} {self.modest(depth)})"
        a, b = self.value(depth - 1), self.value(depth - 1)
        if kind == 2:
            return f"({self.condition(depth - 1)} ? {a} : {b})"
        if kind == 3:
            return f"({a} {self.pick('/', '%')} {self.pick('2', '3', '4', '7', '8', '(-2)', '(-5)', '10u')})"
        if kind < 6:
            type = self.pick("unsigned", "unsigned", "unsigned long long")
            return f"(({type}){a} {self.pick('+', '-', '*')} ({type}){b})"
        if kind == 6:
            return f"({a} {self.pick('&', '|', '^')} {b})"
        if kind == 7:
            return f"(({self.pick(*TYPES)}){a})"
        if kind == 8:
            return self.pick(f"({a} >> {self.below(32)})", f"((unsigned){a} << {self.below(32)})")
        if kind == 9:
            return f"({a} {self.pick('/', '%')} ({self.below(6)} {self.pick('+ 1', '- 7')}))"
        if kind == 10:
            return self.pick(f"(~{a})", f"(!{a})", f"(-(unsigned){a})", f"(-{self.modest(depth)})")
        if kind == 11 and self.scope.floats:
            real = self.real(1)
            return f"({real} > -1e4 && {real} < 1e4 ? (int){real} : 0)"
        return self.condition(depth - 1)
