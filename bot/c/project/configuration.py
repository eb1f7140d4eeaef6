"""One way to build a project, of the several that it may allow."""

import re
from dataclasses import dataclass

from bot.c.project import builds
from bot.c.project.builds.description import Description
from bot.c.project.flags import Flags, add_from_build, flags_for
from bot.c.source import Source


@dataclass(frozen=True)
class Configuration:
    """What we chose beyond the build's defaults."""

    macros: tuple[tuple[str, int | None], ...] = ()  # each with its value, or None to leave it undefined
    headers: tuple[tuple[str, str], ...] = ()  # each as it is included, with the candidate that stands for it
    by_configure: bool = False  # from the build's own configure step, and not from our reading of its files

    def with_choices_of(self, other: "Configuration") -> "Configuration":
        macros, headers = dict((*self.macros, *other.macros)), dict((*self.headers, *other.headers))
        return Configuration(tuple(macros.items()), tuple(headers.items()), self.by_configure or other.by_configure)

    def description(self, source: Source) -> Description:
        return (builds.configured(source) if self.by_configure else None) or builds.describe(source)

    def flags(self, source: Source, description: Description) -> Flags:
        flags = flags_for(source)
        add_from_build(flags, source, description)
        flags.macros += [f"-U{name}" if value is None else f"-D{name}={value}" for name, value in self.macros]
        return flags

    def imposed_on(self, header: str) -> str:
        """Lines to follow a header that we made or chose, so that it does not undo our macros."""
        named = ((name, value) for name, value in self.macros if re.search(rf"(define|undef)\s+{name}\b", header))
        return "".join(
            f"#undef {name}\n" + ("" if value is None else f"#define {name} {value}\n") for name, value in named
        )
