"""The author's own words: finding a model's quotation in them, and the comments that document a function."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from bot.c.project.includes import read_file
from bot.c.source import Source
from bot.c.syntax.written import written

MIN_QUOTE_WORDS = 3
MAX_QUOTE_WORDS = 80
LONGEST_COMMENT = 60  # lines
DESCRIPTION = "the description"
_COMMENT_MARKS = re.compile(r"^[ \t]*(?:/[/*]+[!<]?|\*+(?!/))|\*+/", re.MULTILINE)
_OURS = re.compile(r"^\W*FACT\s*[\[:].*(?:\n\W*  \w+:.*)*", re.MULTILINE)


@dataclass(frozen=True)
class Quotation:
    words: str  # as the author wrote them, which may not be as the model did
    function: str = ""  # whose comment holds them; otherwise the description does

    @property
    def source(self) -> str:
        return f"the comment on `{self.function}`" if self.function else DESCRIPTION


def quoted(quote: str, description: str, comments: Mapping[str, str]) -> Quotation | None:
    """`comments` are by function."""
    for function, text in (("", description), *comments.items()):
        if words := found_in(_COMMENT_MARKS.sub(" ", quote), text) or found_in(quote, text):
            return Quotation(words, function)
    return None


def found_in(quote: str, text: str, least: int = MIN_QUOTE_WORDS) -> str:
    """The same words in the same order, as the text has them, or nothing. Case and punctuation around them may vary."""
    words = text.split()
    wanted, present = _plain(quote.split()), _plain(words)
    if least <= len(wanted) <= MAX_QUOTE_WORDS:
        for start in range(len(present) - len(wanted) + 1):
            if present[start : start + len(wanted)] == wanted:
                return " ".join(words[start : start + len(wanted)])
    return ""


def _plain(words: Iterable[str]) -> list[str]:
    return [word.lower().replace("`", "").strip("\"'.,;:()") for word in words]


def comments_on(functions: Iterable[str], source: Source, paths: Iterable[str]) -> dict[str, str]:
    """By function: what stands above its definition and its prototypes in these files, FACT comments aside."""
    wanted, found = set(functions), dict[str, str]()
    for path in dict.fromkeys(paths):
        text = read_file(source, path).text
        file, lines = written(text), text.split("\n")
        for item in file.items:
            for name in wanted.intersection(item.names):
                line = file.line_of(item.start)
                comment = _OURS.sub("", "\n".join(lines[comment_start(lines, line) - 1 : line - 1]))
                if said := _COMMENT_MARKS.sub(" ", comment).strip():
                    found[name] = f"{found.get(name, '')}\n{said}".strip()
    return found


def comment_start(lines: Sequence[str], line: int) -> int:
    """The first line of the comment above a line, which one blank line may part from it."""
    last = line - 1 - (line > 2 and not lines[line - 2].strip())
    first, is_inside = line, False
    for number in range(last, max(last - LONGEST_COMMENT, 0), -1):
        text = lines[number - 1].strip()
        if text.startswith(("/*", "//")):
            is_inside = is_inside and not text.startswith("/*")
            first = first if is_inside else number
        elif "/*" in text or not (is_inside or text.endswith("*/")):
            break
        else:
            is_inside = True
    return first
