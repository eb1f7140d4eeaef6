"""What gcc needs to compile whole files of a project, as they are written, in the configuration that we read."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bot.c.preprocess import dependencies
from bot.c.preprocess.driver import translate
from bot.c.preprocess.translation_unit import Translation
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
        return [*self.flags, *(("-I", str(folder)) if self.reading.generated else ())]

    def for_shell(self, folder: str) -> tuple[str, str]:
        """For a command that a person runs: what goes before `gcc`, and the flags. `folder` is such as `$d`."""
        flags = shlex.join(self.flags)
        return self.reading.shell_setup(folder), f"{flags} -I {folder}".lstrip() if self.reading.generated else flags


def compilation(source: Source, also: Sequence[str] = (), *, seconds: float = 60) -> Compilation:
    """For a file, and `also` others of the same program. Raises InputError when one of these cannot be read."""
    clock = gcc.Clock(source.path, seconds)
    source = replace(source, target=source.target or Target(source.root, source.path))
    units: dict[str, Translation] = {}
    for path in (source.path, *also):
        each = replace(source, path=path)
        members = dependencies.choose(each, translate(each, (), {}, clock), None, {}, clock)
        units |= {member.translation.path: member.translation for member in members}
    first = units[source.path].flags
    folders = list(dict.fromkeys(folder for unit in units.values() for folder in unit.flags.folders))
    flags = replace(first, folders=folders)
    return Compilation(
        tuple(dict.fromkeys((source.path, *also, *units))),
        (*flags.for_compiler(), *flags.for_preprocessor()),
        Reading(),
        tuple(folder for _, folder in folders if folder.startswith("/")),
    )
