"""One file as gcc has preprocessed it, with its claims."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from bot.c import insertions, ir, skeleton
from bot.c.flags import Flags
from bot.c.lines import marker

_HAZARD = re.compile(
    r"__attribute(?:__)?\s*\(\((?:[^()]|\([^()]*\))*?\b_*"
    r"(constructor|destructor|alias|weakref|weak|ifunc|scalar_storage_order)_*\b"
    r"|\bgnu\s*::\s*_*(constructor|destructor|alias|weakref|weak|ifunc)"
)
_HOOKS = (
    "void {nonce}_claim(int, int); int {nonce}_enter(int); void __fb_trip(int, unsigned long);"
    "static __inline__ long {nonce}_unconfigured(const char *name) {{ __builtin_abort(); }}\n"
)


@dataclass(frozen=True)
class Translation:
    path: str
    flags: Flags
    nonce: str  # starts every name that we add; the user's code cannot hold it, being what it is the hash of
    clean: str  # without the insertions
    assertions: Sequence[ir.Claim] = ()
    fitted: Sequence[insertions.Fitted] = ()
    rejected: Mapping[int, str] = field(default_factory=dict)  # by the insertion's place in the request
    constants: Mapping[str, int] = field(default_factory=dict)
    headers: tuple[str, ...] = ()
    pragmas: tuple[str, ...] = ()

    @cached_property
    def code(self) -> str:
        return skeleton.code_only(self.clean)

    @cached_property
    def items(self) -> list[skeleton.Item]:
        return skeleton.items(self.code)

    @property
    def hazards(self) -> list[str]:
        found = [*self.pragmas, *(f"the {a or b} attribute" for a, b in _HAZARD.findall(self.code))]
        if "optimize" in self.code and re.search(r'optimize_*\s*\([^)]*"[^"]*(fast|math)', self.clean):
            found.append("inexact floating point")
        if "section" in self.code and re.search(r'section_*\s*\(\s*"\.(\w*init|fini|[cd]tors)', self.clean):
            found.append("code that runs at start or exit")
        if any(item.body is None and re.search(r"\b_*asm_*\s*\(", item.code) for item in self.items):
            found.append("assembly outside a function")
        return [f"{hazard} in {self.path}" for hazard in dict.fromkeys(found)]

    def text(self, *, for_checking: bool = False) -> str:
        """Claims are numbered by names, which `load` replaces."""
        body = insertions.insert(self.clean, self.path, self.nonce, self.fitted, for_checking=for_checking)
        return marker("<built-in>", 1, system=True) + _HOOKS.format(nonce=self.nonce) + body

    def without(self, rejected: Mapping[int, str]) -> "Translation":
        kept = [insertion for insertion in self.fitted if insertion.number not in rejected]
        return replace(self, fitted=kept, rejected={**self.rejected, **rejected})
