"""A repository's settings, from `.github/factbot.toml`. They name no URL, no command and no path outside it."""

import difflib
import posixpath
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, get_args

from bot.c.source import Build
from bot.c.syntax import encoding
from bot.errors import InputError
from bot.settings import Limits

CONFIG_PATH = ".github/factbot.toml"
MAX_CONFIG_BYTES = 64 * 1024
MAX_WILDCARDS = 4  # in one pattern: the time to match grows with their power

# A broken assertion; undefined behaviour; a committed fact that does not hold as tagged;
# an older fact whose proof ran out of time; a fact that the change deletes or weakens;
# a leak; a call that never returns; a test of the project's that the change breaks; changed code that was not checked.
Failure = Literal["assertion", "defect", "fact", "timeout", "weakened", "leak", "hang", "test", "unchecked"]
DEFAULT_FAIL_ON: tuple[Failure, ...] = ("assertion", "defect", "fact", "leak", "hang", "test")


class ConfigError(InputError):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"{CONFIG_PATH}:{line}: {problem}")
        self.line = line
        self.problem = problem


@dataclass(frozen=True)
class Config:
    """Each field is the key of the same name. docs/configuration.md describes them."""

    paths: tuple[str, ...] = ()  # none is every C file
    exclude: tuple[str, ...] = ()
    vendored: tuple[str, ...] | None = None  # None is the usual folder names
    k: int = 5
    budget: float = 60.0
    total_budget: float = 600.0
    max_comments: int = 15
    fail_on: tuple[Failure, ...] = DEFAULT_FAIL_ON
    include: tuple[str, ...] = ()
    define: tuple[str, ...] = ()
    standard: str | None = None
    bits: Literal[32, 64] = 64
    assert_macros: tuple[str, ...] = ()
    generate_into: str = "generated"
    max_facts: int = 5
    configure: bool = True

    @property
    def build(self) -> Build:
        return Build(self.include, self.define, self.standard, self.bits, self.assert_macros, self.configure)

    def within(self, limits: Limits) -> "Config":
        capped = {limit.name: min(getattr(self, limit.name), getattr(limits, limit.name)) for limit in fields(limits)}
        return replace(self, **capped)

    def excesses(self, limits: Limits) -> list[str]:
        """A sentence for each setting that `within` lowers."""
        return [
            f"{limit.name} = {asked:g} is above the operator's limit, so {most:g} was used."
            for limit in fields(limits)
            if (asked := getattr(self, limit.name)) > (most := getattr(limits, limit.name))
            and asked != getattr(Config, limit.name)
        ]

    def skips(self, path: str) -> Literal["excluded", "vendored"] | None:
        """Why a file, named from the root, is left alone. None when it is to be checked."""
        if (self.paths and not _matches(self.paths, path)) or _matches(self.exclude, path):
            return "excluded"
        if self.vendored is not None:
            return "vendored" if _matches(self.vendored, path) else None
        from bot.c.project import is_vendored

        return "vendored" if is_vendored(path) else None


def load(root: Path) -> Config:
    """The settings in a folder on disk. A review takes them from the base branch instead, with `parse`."""
    path = root / CONFIG_PATH
    if not path.exists():
        return Config()
    if not path.resolve().is_relative_to(root.resolve()):
        raise ConfigError(1, "the file is a link that leads out of the repository")
    return parse(encoding.read(path, CONFIG_PATH).encode())


def parse(data: bytes) -> Config:
    """Raises ConfigError for the first mistake."""
    if len(data) > MAX_CONFIG_BYTES:
        raise ConfigError(1, f"the file is too large: the limit is {MAX_CONFIG_BYTES:,} bytes")
    try:
        lines = encoding.decode(data).lines
        table = tomllib.loads("\n".join(lines))
    except InputError as error:
        raise ConfigError(1, str(error)) from None
    except RecursionError:
        raise ConfigError(1, "the values are nested too deeply") from None
    except ValueError as error:
        place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", str(error))
        line = int(place[1]) if place and place[1] else len(lines)
        # Quoting the line shows what an editor hides, such as a no-break space.
        reason, written = str(error)[: place and place.start()], "".join(lines[line - 1 : line])[:80]
        raise ConfigError(line, f"{written!r} is not valid TOML: {reason}") from None
    values = {}
    for key, value in table.items():
        try:
            values[key] = _reader(key)(value)
        except _BadValue as error:
            raise ConfigError(_line_of(lines, key, error.value), f"{key} {error}") from None
    return Config(**values)


def problem_with(key: str, value: object) -> str | None:
    """Holds a value from elsewhere, such as a flag, to the rules of a setting."""
    try:
        _reader(key)(value)
    except _BadValue as error:
        return str(error)
    return None


class _BadValue(Exception):
    def __init__(self, problem: str, value: object = None) -> None:
        super().__init__(problem)
        self.value = value


def _must_be(wanted: str, value: object) -> _BadValue:
    shown = str(value).lower() if isinstance(value, bool) else repr(value)
    return _BadValue(f"must be {wanted}, not {shown[:80]}", value)


def _line_of(lines: tuple[str, ...], key: str, value: object) -> int:
    """tomllib keeps no positions: finds the key, and below it the offending item of a list."""
    opening = re.compile(rf"""\s*\[*\s*["']?{re.escape(key)}["']?\s*[=.\]]""")
    start = next((number for number, line in enumerate(lines, 1) if opening.match(line)), 1)
    if isinstance(value, str):
        item = re.compile(rf"""[^#]*["']{re.escape(value)}["']""")
        for number, line in enumerate(lines[start - 1 :], start):
            if number > start and re.match(r"\s*\w+\s*=", line):
                break
            if item.match(line):
                return number
    return start


def _whole(least: int) -> Callable[[object], int]:
    def read(value: object) -> int:
        if type(value) is not int or not least <= value < 2**31:
            raise _must_be(f"a whole number, {least} or more", value)
        return value

    return read


def _seconds(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < 2**31:
        raise _must_be("a number of seconds above 0", value)
    return float(value)


def _switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise _must_be("true or false", value)
    return value


def _one_of(*choices: object) -> Callable[[object], object]:
    def read(value: object) -> object:
        if not any(value == choice and type(value) is type(choice) for choice in choices):
            raise _must_be(f"one of {', '.join(map(repr, choices))}", value)
        return value

    return read


def _matching(pattern: str, wanted: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        if not isinstance(value, str) or not value.isprintable() or not re.fullmatch(pattern, value, re.ASCII):
            raise _must_be(wanted, value)
        return value

    return read


def _list_of(read_item: Callable[[object], object]) -> Callable[[object], tuple[object, ...]]:
    def read(value: object) -> tuple[object, ...]:
        if not isinstance(value, list):
            raise _must_be('a list, such as ["a", "b"]', value)
        return tuple(map(read_item, value))

    return read


def _folder(value: object) -> str:
    folder = _matching(r"[^-@=~/\\:$][^\\:]*", "a folder, named from the root of the repository")(value)
    if {"..", ".git"} & set(folder.lower().split("/")):
        raise _must_be("a folder inside the repository", value)
    return posixpath.normpath(folder)


def _output_folder(value: object) -> str:
    folder = _folder(value)
    if folder.lower().split("/")[0] == ".github":
        raise _must_be("a folder outside .github", value)
    return folder


def _pattern(value: object) -> str:
    wanted = 'a pattern as in .gitignore, such as "src/" or "*_test.c"'
    pattern = _matching(r"[^\s#:][^:]*", wanted)(value).removeprefix("./")
    if ".." in pattern.split("/"):
        raise _must_be("a pattern inside the repository", value)
    if len(re.findall(r"\*+", pattern)) > MAX_WILDCARDS:
        raise _must_be(f"a pattern with at most {MAX_WILDCARDS} wildcards", value)
    try:
        _matcher((pattern,))
    except (ValueError, re.error):
        raise _must_be(wanted, value) from None
    return pattern


def _matches(patterns: tuple[str, ...], path: str) -> bool:
    return bool(patterns) and _matcher(patterns)(path)


@lru_cache(maxsize=64)
def _matcher(patterns: tuple[str, ...]) -> Callable[[str], bool]:
    from pathspec import GitIgnoreSpec

    return GitIgnoreSpec.from_lines(patterns).match_file


_READERS: dict[str, Callable[[object], Any]] = {
    "paths": _list_of(_pattern),
    "exclude": _list_of(_pattern),
    "vendored": _list_of(_pattern),
    "k": _whole(1),
    "budget": _seconds,
    "total_budget": _seconds,
    "max_comments": _whole(0),
    "max_facts": _whole(0),
    "fail_on": _list_of(_one_of(*get_args(Failure))),
    "include": _list_of(_folder),
    "define": _list_of(_matching(r"[A-Za-z_]\w*(\([\w, .]*\))?(=(.*[^\\])?)?", '"NAME" or "NAME=VALUE"')),
    "standard": _matching(r"(c|gnu)(89|90|99|11|17|18|2x|23)", 'a C standard, such as "c99" or "gnu17"'),
    "bits": _one_of(32, 64),
    "assert_macros": _list_of(_matching(r"[A-Za-z_]\w*", "the name of a macro")),
    "generate_into": _output_folder,
    "configure": _switch,
}


def _reader(key: str) -> Callable[[object], Any]:
    if key in _READERS:
        return _READERS[key]
    if near := difflib.get_close_matches(key, _READERS, n=1):
        raise _BadValue(f"is not a setting. Did you mean {near[0]}?")
    raise _BadValue(f"is not a setting. The settings are {', '.join(_READERS)}.")
