"""Answers a build's questions about this machine. This runs in the sandbox, and never runs what it compiles."""

import ctypes
import os
import re
import subprocess
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import product

DEFAULT_HEADERS = (
    *("stdio.h", "stdlib.h", "string.h", "strings.h", "stddef.h", "stdint.h", "inttypes.h"),
    *("sys/types.h", "sys/stat.h", "unistd.h"),
)
_NOT_SHARED = ("atexit", "at_quick_exit", "pthread_atfork", "alloca")  # the linker finds these elsewhere
_HAVE = re.compile(r"(?:\w*?_)??HA(?:VE|S)_(\w+)")
_KEPT_FLAGS = re.compile(r"-D\w+(=.*)?|-l\w[\w.+-]*|-pthread|-W(error|all|extra)[\w=-]*|-m[a-z][\w.=-]*|-std=\w+")


class Machine:
    def __init__(self, folders: Sequence[str], flags: Sequence[str]) -> None:
        self._folders, self._flags = folders, flags
        self._answers: dict[tuple[str, ...], str | None] = {}

    def has_header(self, name: str) -> bool:
        return any(os.path.isfile(os.path.join(folder, name)) for folder in self._folders)

    def has_package(self, name: str) -> bool:
        """Judged by its headers, which are all that reading needs."""
        names = {name, name.lower(), re.sub(r"^lib|[-_]?[\d.]+$", "", name.lower())} - {""}
        places = (f"{folder}/{each}{end}" for folder, each, end in product(self._folders, names, ("", ".h")))
        return any(map(os.path.exists, places))

    def has_function(self, name: str, libraries: Iterable[str] = ()) -> bool:
        if not name.isidentifier() or name in self._stubs:
            return False
        if name in _NOT_SHARED or any(hasattr(library, name) for library in self._c_library):
            return True
        code = f"char {name}(void); int main(void) {{ return {name}(); }}"
        return any(self.has_library(each) and self.links(code, [f"-l{each}"]) for each in libraries)

    def has_library(self, name: str) -> bool:
        folders = ["/usr/lib", "/usr/lib64", "/usr/local/lib", *(f.replace("include", "lib") for f in self._folders)]
        return any(os.path.exists(f"{folder}/lib{name}{end}") for folder in folders for end in (".so", ".a"))

    def declares(self, name: str, prelude: str, flags: Iterable[str] = ()) -> bool:
        text = "__func__ __FUNCTION__ " + (self._gcc(prelude, ["-E", "-P", "-dD"], flags) or "")
        return name not in self._stubs and re.search(rf"\b{re.escape(name)}\b", text) is not None

    def has_member(self, record: str, member: str, prelude: str, flags: Iterable[str] = ()) -> bool:
        return self.compiles(f"{prelude}\nint probe = sizeof((({record} *)0)->{member});", flags)

    def size_of(self, kind: str, prelude: str, flags: Iterable[str] = ()) -> int | None:
        assembly = self._gcc(f"{prelude}\nint size_probe = sizeof({kind});", ["-S", "-o", "-"], flags)
        found = re.search(r"size_probe:\s*\.\w+\s+(\d+)", assembly or "")
        return int(found[1]) if found else None

    def compiles(self, code: str, flags: Iterable[str] = ()) -> bool:
        return self._gcc(code, ["-fsyntax-only"], flags) is not None

    def links(self, code: str, flags: Iterable[str] = ()) -> bool:
        if "-m32" in self._flags:  # its libraries are seldom installed
            return self.compiles(code, [*flags, "-Werror=implicit-function-declaration"])
        return self._gcc(code, ["-o", os.path.join(os.environ["TMPDIR"], "probe")], [*flags, "-lm"]) is not None

    def guess(self, macro: str) -> str | None:
        """The value that convention gives a macro such as HAVE_SYS_STAT_H or SIZEOF_LONG, if any."""
        if found := re.fullmatch(r"\w*?SIZEOF_(\w+)", macro):
            kind = re.sub(r"_?p$", " *", found[1].lower())
            size = self.size_of(kind if kind.endswith("_t") else kind.replace("_", " "), including(DEFAULT_HEADERS))
            return str(size) if size else None
        if not (found := _HAVE.fullmatch(macro)):
            return "1" if macro in ("_GNU_SOURCE", "STDC_HEADERS") else None
        name = found[1].lower().removeprefix("decl_")
        if name.endswith("_h"):
            has = any(self.has_header(f"{name[:-2].replace('_', '/', folders)}.h") for folders in range(3))
        elif name.endswith("_t") or name == "long_long":
            has = name == "long_long" or self.declares(name, including(DEFAULT_HEADERS))
        else:
            has = self.has_function(name)
        return "1" if has else None

    @cached_property
    def _c_library(self) -> list[ctypes.CDLL]:
        libraries = [ctypes.CDLL(None)]
        for name in ("libm.so.6", "libpthread.so.0", "libdl.so.2", "librt.so.1", "libutil.so.1"):
            try:
                libraries.append(ctypes.CDLL(name))
            except OSError:
                continue
        return libraries[1:] or libraries  # each of those sees the C library too, but not Python's own

    @cached_property
    def _stubs(self) -> set[str]:
        """Functions that glibc has only in order to fail."""
        return set(re.findall(r"#define __stub_(\w+)", self._gcc("#include <limits.h>", ["-E", "-dM"], ()) or ""))

    def _gcc(self, code: str, options: list[str], flags: Iterable[str]) -> str | None:
        """Its output, or None when it fails."""
        command = ("gcc", *self._flags, *options, "-xc", "-", *filter(_KEPT_FLAGS.fullmatch, flags))
        if (code, *command) not in self._answers:
            done = subprocess.run(command, input=code, capture_output=True, text=True, errors="replace", check=False)
            self._answers[code, *command] = None if done.returncode else done.stdout
        return self._answers[code, *command]


def including(headers: Iterable[str]) -> str:
    return "".join(f"#include <{header}>\n" for header in headers if header)


def macro_name(subject: str) -> str:
    """As in HAVE_SYS_STAT_H and SIZEOF_VOID_P."""
    return re.sub(r"\W", "_", subject.strip().replace("*", "P")).upper()
