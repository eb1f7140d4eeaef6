"""Checking an inserted claim in a copy of its file, which has it at another line in each version."""

import posixpath
import re
from collections.abc import Sequence
from dataclasses import dataclass

from bot.c.instrument import predicates
from bot.scenarios.library.version import Unit
from bot.verify.native import shell

FOLDER = "checked"
BROKEN = "does not hold"

_EACH = "long long i, n_ = 0, end_ = (hi); for (i = (lo); i < end_"
_QUANTIFIERS = {
    "FORALL": f"({{ {_EACH} && !n_; i++) n_ = !(p); !n_; }})",
    "EXISTS": f"({{ {_EACH} && !n_; i++) n_ = !!(p); n_; }})",
    "COUNT": f"({{ {_EACH}; i++) n_ += !!(p); n_; }})",
}


@dataclass(frozen=True)
class Position:
    length: int  # of the file, in lines, by which a command tells the versions apart
    entry: int  # the line that opens the function's body
    line: int  # the line after which the check goes


@dataclass(frozen=True)
class FactCheck:
    path: str
    on_entry: tuple[str, ...]
    check: tuple[str, ...]
    head: Position
    base: Position

    def applied_to(self, text: str) -> str:
        at = self.head if text.count("\n") == self.head.length else self.base
        lines = text.split("\n")
        return "\n".join(
            [*lines[: at.entry], *self.on_entry, *lines[at.entry : at.line], *self.check, *lines[at.line :]]
        )

    def shell_path(self) -> str:
        return f"$d/{FOLDER}/{shell.word(self.path)}"

    def shell_flags(self) -> list[str]:
        return [f"-iquote $d/{FOLDER}", f"-iquote {shell.word(posixpath.dirname(self.path) or '.')}"]

    def shell_steps(self) -> list[str]:
        def line(head: int, base: int) -> str:
            return (
                str(head)
                if head == base
                else f"$(($(wc -l <{shell.word(self.path)}) == {self.head.length} ? {head} : {base}))"
            )

        edits = [f'-e "{line(self.head.entry, self.base.entry)}r $d/entry.h"'] * bool(self.on_entry)
        edits.append(f'-e "{line(self.head.line, self.base.line)}r $d/check.h"')
        return [
            *([shell.write("entry.h", *self.on_entry)] if self.on_entry else []),
            shell.write("check.h", *self.check),
            f"mkdir -p $d/{FOLDER}/{shell.word(posixpath.dirname(self.path) or '.')}",
            f"sed {' '.join(edits)} {shell.word(self.path)} >{self.shell_path()}",
        ]


def fact_check(key: str, versions: Sequence[tuple[Unit, str]]) -> FactCheck | None:
    """Each version's unit with its text, the head's first. None when the head does not hold the claim."""
    found = [
        (unit, text, each)
        for unit, text in versions
        for each in unit.translation.fitted
        if unit.insertions[each.number].key == key
    ]
    if not found or found[0][0] is not versions[0][0]:
        return None
    positions = [
        Position(text.count("\n"), unit.translation.clean.lines.locate(each.function.body or 0).line, each.line - 1)
        for unit, text, each in found
        if each.function
    ]
    unit, _, fitted = found[0]
    insertion = unit.insertions[fitted.number]
    # The helpers become nested functions, which cannot be static.
    helpers = re.sub(r"(^|[\n}])\s*(?:(?:static|inline)\s+)+", r"\1", insertion.helpers)
    words = set(re.findall(r"\w+", f"{insertion.predicate} {helpers}"))
    macros = [f"#define {name}(i, lo, hi, p) {body}" for name, body in _QUANTIFIERS.items() if name in words]
    for name, meaning in predicates.standard_names(()).items():
        if name in words and not re.search(rf"\b{name}\b", unit.translation.clean.text):
            macros += [f"#ifndef {name}", f"#define {name} {meaning}", "#endif"]
    message = shell.c_string(f"{unit.path}: {insertion.predicate} {BROKEN}")
    check = [
        *helpers.splitlines(),
        f"if (!({insertion.predicate})) {{ __builtin_puts({message}); __builtin_exit(1); }}",
    ]
    check = ["{", *check, "}"] if fitted.braced else ["if (({", *check, "0; })) {} else"]
    kept = sorted(set(re.findall(r"\bOLD\s*\(\s*(\w+)", insertion.predicate)))
    copies = [f"__typeof__({v}) old_{v}; __builtin_memcpy(&old_{v}, &{v}, sizeof old_{v});" for v in kept]
    on_entry = ("#define OLD(v) old_##v", *copies) if kept else ()
    return FactCheck(unit.path, on_entry, (*macros, *check), positions[0], positions[-1])
