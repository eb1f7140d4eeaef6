"""Filling in a header's template, in the syntax of CMake, autoconf or Meson."""

import re
from collections.abc import Callable

Lookup = Callable[[str], str | None]

TEMPLATE = re.compile(r"(.*\.h)[._-](?:in|cmake|cmakein|cmake\.in|in\.cmake|meson|meson\.in)|(.*\.h)in")
_FALSE = re.compile(r"|0|OFF|NO|FALSE|N|IGNORE|(.*-)?NOTFOUND", re.IGNORECASE)
_CMAKE_DEFINE = re.compile(r"^[ \t]*#[ \t]*cmakedefine(01)?[ \t]+(\w+)(.*)", re.MULTILINE)


def is_true(value: str | None) -> bool:
    """As CMake judges the value of a variable."""
    return value is not None and not _FALSE.fullmatch(value)


def substitute(text: str, value: Lookup) -> str:
    return re.sub(r"@(\w+)@", lambda found: value(found[1]) or "", text)


def fill_cmake(text: str, value: Lookup, *, braces: bool = True) -> str:
    def define(found: re.Match[str]) -> str:
        is_set = is_true(value(found[2]))
        return f"#define {found[2]} {int(is_set)}" if found[1] else f"#define {found[2]}{found[3]}" if is_set else ""

    text = substitute(_CMAKE_DEFINE.sub(define, text), value)
    return re.sub(r"\$\{(\w+)\}", lambda found: value(found[1]) or "", text) if braces else text


def fill_defines(text: str, keyword: str, value: Lookup) -> str:
    """`keyword` is autoconf's `undef` or Meson's `mesondefine`."""

    def define(found: re.Match[str]) -> str:
        return "" if (body := value(found[1])) is None else f"#define {found[1]} {body}"

    return re.sub(rf"(?m)^[ \t]*#[ \t]*{keyword}[ \t]+(\w+)[ \t]*$", define, text)


def fill_any(text: str, value: Lookup) -> str:
    """For a template that we did not see the build use. A macro whose value is unknown stays undefined."""

    def known(line: re.Match[str]) -> str:
        return "" if value(line[1]) is None else line[0]

    text = re.sub(r"(?m)^[ \t]*#[ \t]*define[ \t]+\w+[ \t]+@(\w+)@[ \t]*$", known, text)
    return fill_cmake(fill_defines(text, "(?:undef|mesondefine)", value), value)
