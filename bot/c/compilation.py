"""What gcc needs to compile whole files of a project, as they are written, in the configuration that we read."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bot.c.preprocess import dependencies
from bot.c.preprocess.assumptions import reading_of
from bot.c.project import gcc
from bot.c.reading import Reading
from bot.c.source import Source, Target


@dataclass(frozen=True)
class Compilation:
    """Paths are relative to the project's root, which is where gcc must run."""

    files: tuple[str, ...]  # those asked for, then the project's files that define what they use
    flags: tuple[str, ...]  # all but the folder of the generated headers
    reading: Reading  # of the first file, with what the others assume and generate
    outside: tuple[str, ...] = ()  # include folders outside the project, which the sandbox must be able to read
    incomplete: tuple[str, ...] = ()  # files that gcc will refuse: they need a header that is missing

    def flags_in(self, folder: Path) -> list[str]:
        """Writes the generated headers into a scratch folder, and gives all the flags."""
        for name, text in self.reading.generated:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        return [*(("-iquote", str(folder), "-I", str(folder)) if self.reading.generated else ()), *self.flags]

    def for_shell(self, folder: str) -> tuple[str, str]:
        """For a command that a person runs: what goes before `gcc`, and the flags. `folder` is such as `$d`."""
        flags = shlex.join(self.flags)
        return self.reading.shell_setup(
            folder
        ), f"-iquote {folder} -I {folder} {flags}".rstrip() if self.reading.generated else flags


def compilation(source: Source, also: Sequence[str] = (), *, seconds: float = 60) -> Compilation:
    """For a file, and `also` others of the same program. Raises InputError when one of these cannot be read."""
    clock = gcc.Clock(source.path, seconds)
    source = replace(source, target=source.target or Target(source.root, source.path))
    members = dependencies.linked_with(source, also, clock)
    units = [member.translation for member in members]
    macros = {macro[2:].partition("=")[0]: macro for unit in reversed(units) for macro in unit.flags.macros}
    folders = list(dict.fromkeys(folder for unit in units for folder in unit.flags.folders))
    flags = replace(units[0].flags, folders=folders, macros=list(macros.values()))
    return Compilation(
        tuple(unit.path for unit in units),
        (*flags.for_compiler(), *flags.for_preprocessor()),
        reading_of(members),
        tuple(folder for _, folder in folders if folder.startswith("/")),
        tuple(unit.path for unit in units if not unit.is_whole),
    )
