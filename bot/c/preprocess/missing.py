"""Headers that are not there: what stands in for them, and what would bring them."""

import os
import posixpath
import re
from collections.abc import Collection, Mapping

from bot.c.project import builds
from bot.c.project.includes import File, Includes, read_file
from bot.c.source import Source

# What a missing header may well have included, by the names that would show it.
_STANDARD = {
    "stddef.h": r"size_t|NULL|offsetof|ptrdiff_t",
    "stdint.h": r"u?int(8|16|32|64|ptr)_t",
    "stdbool.h": r"bool",
    "stdarg.h": r"va_list",
    "limits.h": r"U?(INT|LONG|CHAR)_MAX|CHAR_BIT",
    "errno.h": r"errno|EINVAL|ENOMEM",
    "string.h": r"mem(cpy|set|move|cmp)|str(len|cmp|cpy|chr)",
    "stdlib.h": r"[cm]alloc|free|abort|exit",
    "stdio.h": r"FILE|(f|sn?)?printf",
    "time.h": r"time_t|timespec",
    "sys/time.h": r"timeval",
    "sys/types.h": r"ssize_t|off_t|pid_t",
}
_PROBED = re.compile(r'__has_include\w*\s*\(\s*["<]([^">]+)')
_WORD = re.compile(r"\w+")
_OWN = re.compile(r"\#\s*define\s+(\w+)|\btypedef\b[^;]*?(\w+)\s*;")


def stand_ins(found: Includes, nonce: str) -> dict[str, File]:
    """Each leaves a mark, since a header that is included inside a function or a table is a part of it."""
    probed = {
        name for file in found.files.values() if "__has_include" in file.text for name in _PROBED.findall(file.text)
    }
    return {path: File(f"typedef int {nonce}_missing;\n") for path, name in found.missing.items() if name not in probed}


def likely_includes(files: Mapping[str, File], read: Collection[str]) -> str:
    """The standard headers whose names the files use, and neither define nor include."""
    texts = [file.text for path, file in files.items() if path in read]
    words = {word for text in texts for word in _WORD.findall(text)}
    own = {name for text in texts for found in _OWN.findall(text) for name in found}
    wanted = [
        header
        for header, names in _STANDARD.items()
        if not any(f"/{header}" in path for path in read if path.startswith("/"))
        if (used := set(filter(re.compile(names).fullmatch, words))) and used.isdisjoint(own)
    ]
    return "".join(f"#include <{header}>\n" for header in wanted)


def advice(source: Source, header: str) -> str:
    """It has to hold for the App, the Action and the command line alike."""
    name = posixpath.basename(header)
    listed = re.findall(r"(?m)^\s*path\s*=\s*(\S+)", read_file(source, ".gitmodules").text)
    absent = [path for path in listed if not os.path.isdir(source.root / path) or not os.listdir(source.root / path)]
    named = [path for path in absent if posixpath.basename(path).lower().removeprefix("lib")[:4] in header.lower()]
    if not named and is_made_by_the_build(source, header):
        return f"The build makes {name} with a rule, which factbot does not run. Build first, or commit the header."
    if named or absent:
        where = f"the submodule {named[0]}" if named else f"a submodule ({', '.join(absent[:3])})"
        return f"It may be in {where}, which is not checked out. Check it out, or let factbot's token read it."
    return "It is not in the repository. Install the library or SDK that has it on the machine where factbot runs."


def is_made_by_the_build(source: Source, header: str) -> bool:
    """Whether a build file names it, other than to ask if the system has it."""
    name = re.escape(posixpath.basename(header))
    making = rf"^\S*\b{name}\s*:|(?:OUTPUT|BUILT_SOURCES|output|configure_file|WRITE|>)[^()]{{0,200}}?\b{name}\b"
    return any(re.search(making, text, re.MULTILINE) for text in builds.texts(source))
