"""The checks of CMake's standard modules, answered for this machine."""

import re
from collections.abc import Callable
from functools import partial

from bot.c.project.builds.cmake_data import after
from bot.c.project.builds.cmake_language import Interpreter, split
from bot.c.project.builds.machine import including

_TOOLS = ("git", "doxygen", "sphinx", "perl", "python", "bison", "flex")  # nothing is run
_REQUIRED = ("CMAKE_REQUIRED_DEFINITIONS", "CMAKE_REQUIRED_FLAGS", "CMAKE_REQUIRED_LIBRARIES")
_CHECK_STATE = (*_REQUIRED, "CMAKE_EXTRA_INCLUDE_FILES")


def install(cmake: Interpreter) -> None:
    checks, machine = _Checks(cmake), cmake.workspace.machine
    # The place of the result's name among the arguments, and the answer.
    questions: dict[str, tuple[int, Callable[[list[str]], bool]]] = {
        "check_include_file": (1, lambda words: machine.has_header(words[0])),
        "check_include_files": (1, lambda words: all(map(machine.has_header, split(words[0])))),
        "check_function_exists": (1, lambda words: machine.has_function(words[0], checks.libraries())),
        "check_variable_exists": (1, lambda words: machine.has_function(words[0])),
        "check_library_exists": (3, lambda words: machine.has_function(words[1], [words[0]])),
        "check_symbol_exists": (2, lambda words: machine.declares(words[0], _prelude(words[1]), checks.flags())),
        "check_struct_has_member": (3, lambda w: machine.has_member(w[0], w[1], _prelude(w[2]), checks.flags())),
        "check_c_source_compiles": (1, lambda words: machine.links(words[0], checks.flags())),
        "check_c_source_runs": (1, lambda words: machine.links(words[0], checks.flags())),
        "check_source_compiles": (2, lambda words: machine.links(words[1], checks.flags())),
        "check_source_runs": (2, lambda words: machine.links(words[1], checks.flags())),
        "check_c_compiler_flag": (1, lambda words: words[0].startswith("-W") or machine.compiles("", words[:1])),
        "check_prototype_definition": (4, checks.has_prototype),
        "try_compile": (0, checks.file_links),
        "test_big_endian": (0, lambda _: False),
    }
    cmake.commands |= {name: partial(checks.answer, *question) for name, question in questions.items()}
    cmake.commands |= {
        "check_type_size": checks.type_size,
        "cmake_push_check_state": checks.push,
        "cmake_pop_check_state": checks.pop,
        "find_package": checks.find_package,
        "pkg_check_modules": checks.find_module,
        "pkg_search_module": checks.find_module,
        "find_library": partial(checks.find, machine.has_library),
        "find_path": partial(checks.find, machine.has_header),
    }


def _prelude(headers: str) -> str:
    return including(split(headers))


class _Checks:
    def __init__(self, cmake: Interpreter) -> None:
        self.cmake, self.machine = cmake, cmake.workspace.machine
        self._saved: list[dict[str, str]] = []

    def flags(self) -> list[str]:
        written = " ".join(self.cmake.get(name) or "" for name in _REQUIRED[:2]).replace(";", " ")
        return [*written.split(), *(f"-l{name}" for name in self.libraries() if self.machine.has_library(name))]

    def libraries(self) -> list[str]:
        return [name.removeprefix("-l") for name in split(self.cmake.get("CMAKE_REQUIRED_LIBRARIES"))]

    def answer(self, place: int, question: Callable[[list[str]], bool], words: list[str]) -> None:
        if self.cmake.get(words[place]) is None:  # CMake does not ask twice
            self.cmake.cache[words[place]] = "1" if question(words) else ""

    def has_prototype(self, words: list[str]) -> bool:
        return self.machine.compiles(f"{_prelude(words[3])}{words[1]};", self.flags())

    def file_links(self, words: list[str]) -> bool:
        texts = (self.cmake.workspace.read(self.cmake.path(word)) for word in words if word.endswith(".c"))
        return self.machine.links(next(texts, None) or "#error", [word for word in words if word.startswith("-D")])

    def type_size(self, words: list[str]) -> None:
        extra = self.cmake.get("CMAKE_EXTRA_INCLUDE_FILES") or ""
        size = self.machine.size_of(words[0], _prelude(f"sys/types.h;stdint.h;stddef.h;{extra}"), self.flags())
        self.cmake.cache |= {words[1]: str(size or ""), f"HAVE_{words[1]}": "TRUE" if size else "FALSE"}
        self.cmake.set(f"{words[1]}_CODE", f"#define {words[1]} {size}" if size else "")

    def push(self, words: list[str]) -> None:
        self._saved.append({name: self.cmake.get(name) or "" for name in _CHECK_STATE})
        self.cmake.scopes[-1] |= dict.fromkeys(_CHECK_STATE if "RESET" in words else (), "")

    def pop(self, _words: list[str]) -> None:
        self.cmake.scopes[-1] |= self._saved.pop()

    def find_package(self, words: list[str]) -> None:
        """One that is required is there in every build, whether or not it is here."""
        name = words[0]
        found = name in ("Threads", "PkgConfig") or "REQUIRED" in words or self.machine.has_package(name)
        found = found and not name.lower().startswith(_TOOLS)
        for spelling in (name, name.upper()):
            self.cmake.set(f"{spelling}_FOUND", "TRUE" if found else "FALSE")
            for ending in ("LIBRARY", "LIBRARIES") if found else ():
                self.cmake.set(f"{spelling}_{ending}", name.lower())
        if name == "Threads":
            self.cmake.set("CMAKE_USE_PTHREADS_INIT", "1")

    def find_module(self, words: list[str]) -> None:
        names = (re.split(r"[<>= ]", word)[0] for word in words[1:] if not word.isupper())
        self.cmake.set(
            f"{words[0]}_FOUND", "1" if "REQUIRED" in words or any(map(self.machine.has_package, names)) else ""
        )

    def find(self, has: Callable[[str], bool], words: list[str]) -> None:
        name = after("NAMES", words) or words[1]
        self.cmake.cache[words[0]] = name if has(name) else f"{words[0]}-NOTFOUND"
