"""A file that compiles, as the model's stages need it."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from bot.c.outline import FunctionOutline, Outline, outline
from bot.c.project import read_text
from bot.c.source import Source


@dataclass(frozen=True)
class Code:
    source: Source
    lines: tuple[str, ...]
    outline: Outline

    @classmethod
    def of(cls, source: Source) -> "Code":
        """Raises InputError when the file does not compile."""
        return cls(source, tuple(read_text(source).split("\n")), outline(source))

    @property
    def text(self) -> str:
        return "\n".join(self.lines)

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
