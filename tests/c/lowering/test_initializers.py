"""Random initializers of random types: the IR's bytes must be gcc's."""

import random
import re
import subprocess

import pytest

from bot.c import ir
from bot.c.load import load

SCALARS = ("char", "short", "int", "long")


class Shape:
    def __init__(self, rng, depth, is_member=False):
        self.kind = rng.choice(("scalar", "array", "struct", "struct", "union") if depth else ("scalar",))
        self.name, self.width, self.parts = f"m{rng.getrandbits(24)}", None, []
        if self.kind == "scalar":
            self.text = rng.choice(SCALARS)
            self.width = rng.randint(2, 7) if is_member and rng.random() < 0.3 else None
        elif self.kind == "array":
            self.parts = [Shape(rng, depth - 1)] * rng.randint(1, 3)
            self.text = f"__typeof__({self.parts[0].text}[{len(self.parts)}])"
        else:
            self.parts = [Shape(rng, depth - 1, True) for _ in range(rng.randint(1, 3))]
            packed = "__attribute__((packed))" if rng.random() < 0.2 else ""
            self.text = f"{self.kind} {packed} {{ {' '.join(part.declaration() for part in self.parts)} }}"
            self.name = "" if is_member and rng.random() < 0.3 else self.name

    def declaration(self):
        return f"{self.text} {self.name}{f' : {self.width}' if self.width else ''};"

    def designator(self, rng):
        """A path into it, and what is at its end."""
        index = rng.randrange(len(self.parts))
        part = self.parts[index]
        step = f"[{index}]" if self.kind == "array" else part.name and f".{part.name}"
        if part.parts and (not step or rng.random() < 0.4):
            rest, part = part.designator(rng)
            step += rest
        return step, part

    def value(self, rng):
        if not self.parts:
            return str(rng.randint(1, 127))
        items = []
        while not items or rng.random() < 0.65:
            if rng.random() < 0.4:
                path, part = self.designator(rng)
                items.append(f"{path} = {part.value(rng) if rng.random() < 0.6 else rng.randint(1, 127)}")
            else:
                items.append(f"{{{rng.randint(1, 127)}}}" if rng.random() < 0.2 else str(rng.randint(1, 127)))
        return f"{{{', '.join(items)}}}"


def image(variable):
    bits = 0
    for part in variable.initializer:
        assert isinstance(part.value, ir.Constant)
        first, width = part.bits or (0, part.value.type.size * 8)
        mask = (1 << width) - 1 << part.offset * 8 + first
        bits = bits & ~mask | part.value.value << part.offset * 8 + first & mask
    return bits.to_bytes(variable.type.size, "little").hex()


SHOW = """
#include <stdio.h>
void show(void *at, int size) { for (unsigned char *p = at; size--;) printf("%02x", *p++); puts(""); }
"""


def accepted_by_gcc(lines):
    said = subprocess.run(
        ["gcc", "-w", "-fsyntax-only", "-xc", "-"], input="\n".join(lines), capture_output=True, text=True
    )
    refused = set(map(int, re.findall(r"<stdin>:(\d+):", said.stderr)))
    return {number: line for number, line in enumerate(lines) if number + 1 not in refused}


@pytest.mark.parametrize("seed", [1, 2])
def test_random_initializers_fill_the_bytes_that_gcc_fills(write, tmp_path, seed):
    rng = random.Random(seed)
    shapes = [Shape(rng, 3) for _ in range(400)]
    lines = accepted_by_gcc([f"{shape.text} v{number} = {shape.value(rng)};" for number, shape in enumerate(shapes)])
    users = [f"void show{number}(void) {{ show(&v{number}, sizeof v{number}); }}" for number in lines]
    main = f"int main(void) {{ {' '.join(f'show{number}();' for number in lines)} }}"
    source = write("\n".join([SHOW, *lines.values(), *users, main]))
    subprocess.run(["gcc", "-w", source.root / source.path, "-o", tmp_path / "show"], check=True, capture_output=True)
    expected = dict(zip(lines, subprocess.check_output(tmp_path / "show", text=True).splitlines(), strict=True))
    loaded = {int(name[1:]): each for name, each in load(source).globals.items() if each.initializer is not None}
    assert len(loaded) > len(lines) * 0.7
    assert [(lines[at], image(each), expected[at]) for at, each in loaded.items() if image(each) != expected[at]] == []
