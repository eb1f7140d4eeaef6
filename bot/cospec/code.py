"""A file that compiles, as the model's stages need it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

from bot.c.outline import FunctionOutline, Outline, outline
from bot.c.preprocess.driver import translate
from bot.c.preprocess.translation_unit import Translation
from bot.c.project import gcc, read_text
from bot.c.source import Source

READING_SECONDS = 60

Hidden = Callable[[str], bool]  # whether the settings keep a path from the model


def nothing_hidden(_path: str) -> bool:
    return False


@dataclass(frozen=True)
class Code:
    source: Source
    lines: tuple[str, ...]
    outline: Outline
    base: Source | None = None  # the file before the change
    hidden: Hidden = nothing_hidden

    @classmethod
    def of(cls, source: Source, base: Source | None = None, hidden: Hidden = nothing_hidden) -> "Code":
        """Raises InputError when the file does not compile."""
        return cls(source, tuple(read_text(source).split("\n")), outline(source), base, hidden)

    @property
    def text(self) -> str:
        return "\n".join(self.lines)

    @property
    def paths(self) -> tuple[str, ...]:
        """Its own, and those of the project's headers that it reads."""
        return self.source.path, *self.outline.includes

    @cached_property
    def translation(self) -> Translation:
        return translate(self.source, (), {}, gcc.Clock(self.source.path, READING_SECONDS))

    def function(self, name: str) -> FunctionOutline | None:
        return next((function for function in self.outline.functions if function.name == name), None)

    def functions_on(self, lines: Collection[int] | None) -> list[FunctionOutline]:
        """Those that hold any of the lines, or all for None."""
        return [
            function
            for function in self.outline.functions
            if lines is None or any(line in lines for line in range(function.line, function.end_line + 1))
        ]

    def has_unseen_callers(self, function: FunctionOutline) -> bool:
        return self.source.path.endswith(".h") or not (function.static or self.function("main"))


def with_text(source: Source, text: str) -> Source:
    return replace(source, overlay={**source.overlay, source.path: text})
