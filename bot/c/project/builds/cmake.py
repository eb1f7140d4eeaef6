"""Reads a CMake project without CMake: its generated headers, and the flags of each file, with default options."""

import os
import platform
import re
import shlex
from contextlib import suppress
from dataclasses import dataclass, field

from bot.c.project.builds import cmake_checks, cmake_data
from bot.c.project.builds.cmake_data import after
from bot.c.project.builds.cmake_language import Interpreter, split
from bot.c.project.builds.templates import Lookup, is_true
from bot.c.project.builds.workspace import TooLong, Workspace

_BUILD = "/build"
_SYSTEM = {
    **dict.fromkeys(("UNIX", "LINUX", "CMAKE_HOST_UNIX", "CMAKE_COMPILER_IS_GNUCC", "CMAKE_C_COMPILER_LOADED"), "1"),
    **dict.fromkeys(("CMAKE_SYSTEM_NAME", "CMAKE_HOST_SYSTEM_NAME", "CMAKE_SYSTEM"), "Linux"),
    **dict.fromkeys(("CMAKE_SYSTEM_PROCESSOR", "CMAKE_HOST_SYSTEM_PROCESSOR"), platform.machine()),
    "CMAKE_VERSION": "3.28.0",
    "CMAKE_MAJOR_VERSION": "3",
    "CMAKE_MINOR_VERSION": "28",
    "CMAKE_C_COMPILER_ID": "GNU",
    "CMAKE_C_COMPILER_VERSION": "12.0",
    "CMAKE_C_BYTE_ORDER": "LITTLE_ENDIAN",
    "CMAKE_INSTALL_PREFIX": "/usr/local",
    "CMAKE_BINARY_DIR": _BUILD,
    "CMAKE_DL_LIBS": "dl",
}
_VISIBILITIES = ("PRIVATE", "PUBLIC", "INTERFACE")
_ALWAYS_OURS = ("check_c_source_compiles", "check_c_source_runs", "check_prototype_definition", "check_type_size")
_FOLDER_FLAGS = "<flags of this folder>"  # a variable that no project can name, so that subfolders inherit it


@dataclass
class _Target:
    folder: dict[str, str]  # the variables of the folder that declares it
    sources: list[str] = field(default_factory=list)
    own: list[str] = field(default_factory=list)  # flags
    offered: list[str] = field(default_factory=list)  # to those that link with it
    links: list[str] = field(default_factory=list)


def read(workspace: Workspace) -> Lookup:
    project = _Project(workspace)
    with suppress(TooLong):
        project.enter(workspace.folder, _BUILD)
    project.finish()
    return project.cmake.get


class _Project:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.cmake = cmake = Interpreter(workspace)
        cmake.cache |= _SYSTEM | {"CMAKE_SOURCE_DIR": workspace.folder}
        cmake.cache["CMAKE_SIZEOF_VOID_P"] = str(workspace.machine.size_of("void *", ""))
        cmake_data.install(cmake)
        cmake_checks.install(cmake)
        cmake.commands |= {
            "project": self._project,
            "include": self._include,
            "add_subdirectory": self._add_subdirectory,
            "add_library": self._add_target,
            "add_executable": self._add_target,
            "generate_export_header": self._export_header,
            "add_definitions": lambda words: self._for_folder("options", words),
            "add_compile_options": lambda words: self._for_folder("options", words),
            "add_compile_definitions": lambda words: self._for_folder("definitions", words),
            "include_directories": lambda words: self._for_folder("folders", words),
            "target_compile_options": lambda words: self._for_target("options", words),
            "target_compile_definitions": lambda words: self._for_target("definitions", words),
            "target_include_directories": lambda words: self._for_target("folders", words),
            "target_link_libraries": lambda words: cmake.targets[words[0]].links.extend(words[1:]),
            "target_sources": lambda words: cmake.targets[words[0]].sources.extend(
                map(cmake.path, _generated(words[1:]))
            ),
            "set_target_properties": self._set_properties,
            "set_property": self._set_properties,
        }

    def enter(self, folder: str, build: str) -> None:
        self.cmake.set("CMAKE_CURRENT_SOURCE_DIR", folder)
        self.cmake.set("CMAKE_CURRENT_BINARY_DIR", build)
        self._folder = self.cmake.scopes[-1]
        self.cmake.run_file(f"{folder}/CMakeLists.txt")

    def finish(self) -> None:
        targets = self.cmake.targets
        self.workspace.description.flags = self._of_folder(self.cmake.scopes[0])
        for target in targets.values():
            reached = list(dict.fromkeys(target.links))
            for name in reached:
                reached += [each for each in (targets[name].links if name in targets else ()) if each not in reached]
            offered = [flag for name in reached if name in targets for flag in targets[name].offered]
            for source in target.sources:
                self.workspace.builds(source, [*self._of_folder(target.folder), *target.own, *offered])

    def _of_folder(self, variables: dict[str, str]) -> list[str]:
        written = variables.get("CMAKE_C_FLAGS", self.cmake.cache.get("CMAKE_C_FLAGS", ""))
        return [*split(variables.get(_FOLDER_FLAGS)), *_words(written)]

    def _project(self, words: list[str]) -> None:
        cmake, name, version = self.cmake, words[0], after("VERSION", words)
        is_top = cmake.get("CMAKE_CURRENT_SOURCE_DIR") == self.workspace.folder
        values = {f"{kind}_DIR": cmake.get(f"CMAKE_CURRENT_{kind}_DIR") for kind in ("SOURCE", "BINARY")}
        values |= {"NAME": name, "IS_TOP_LEVEL": "ON" if is_top else "OFF", "DESCRIPTION": after("DESCRIPTION", words)}
        if version:
            parts = ("VERSION", "VERSION_MAJOR", "VERSION_MINOR", "VERSION_PATCH", "VERSION_TWEAK")
            values |= dict(zip(parts, (version, *version.split(".")), strict=False))
        for prefix in ("PROJECT", name, *(["CMAKE_PROJECT"] if is_top else [])):
            cmake.scopes[-1] |= {f"{prefix}_{key}": value for key, value in values.items() if value}

    def _include(self, words: list[str]) -> None:
        cmake = self.cmake
        if words[0] == "CTest":
            cmake.cache.setdefault("BUILD_TESTING", "ON")
        modules = [f"{folder}/{words[0]}.cmake" for folder in split(cmake.get("CMAKE_MODULE_PATH"))]
        standard = {name: command for name, command in cmake.commands.items() if name in _ALWAYS_OURS}
        any(cmake.run_file(cmake.path(path)) for path in (*modules, words[0]))
        cmake.commands |= standard  # a project's copy of a standard module leans on the rest of CMake

    def _add_subdirectory(self, words: list[str]) -> None:
        cmake, outer = self.cmake, self._folder
        folder = cmake.path(words[0])
        build = cmake.path(os.path.basename(folder), "CMAKE_CURRENT_BINARY_DIR")
        cmake.scopes.append(cmake.scopes[-1] | {_FOLDER_FLAGS: outer.get(_FOLDER_FLAGS, "")})
        try:
            self.enter(folder, build)
        finally:
            cmake.scopes.pop()
            self._folder = outer

    def _add_target(self, words: list[str]) -> None:
        name, *rest = words
        if rest[:1] == ["ALIAS"]:
            self.cmake.targets[name] = self.cmake.targets[rest[1]]
        else:
            self.cmake.targets[name] = _Target(self._folder, [self.cmake.path(each) for each in _generated(rest)])

    def _for_folder(self, kind: str, words: list[str]) -> None:
        self._folder[_FOLDER_FLAGS] = ";".join((self._folder.get(_FOLDER_FLAGS, ""), *self._flags(kind, words)))

    def _for_target(self, kind: str, words: list[str]) -> None:
        target, visibility = self.cmake.targets[words[0]], "PRIVATE"
        for word in _generated(words[1:]):
            if word in _VISIBILITIES:
                visibility = word
                continue
            target.own += self._flags(kind, [word]) if visibility != "INTERFACE" else []
            target.offered += self._flags(kind, [word]) if visibility != "PRIVATE" else []

    def _set_properties(self, words: list[str]) -> None:
        for key, kind in (("COMPILE_DEFINITIONS", "definitions"), ("COMPILE_FLAGS", "options")):
            if (value := after(key, words)) is not None:
                values = words[words.index(key) + 1 :] if "PROPERTY" in words else [value]
                for name in self.cmake.targets.keys() & words[: words.index(key)]:
                    self.cmake.targets[name].own += self._flags(kind, values)

    def _flags(self, kind: str, words: list[str]) -> list[str]:
        words = [word for word in _generated(words) if word not in ("SYSTEM", "BEFORE", "AFTER")]
        if kind == "options":
            return [flag for word in words for flag in ([word] if '"' in word else word.split())]
        return [f"-I{self.cmake.path(word)}" if kind == "folders" else f"-D{word.removeprefix('-D')}" for word in words]

    def _export_header(self, words: list[str]) -> None:
        base = after("BASE_NAME", words) or words[0]
        prefix = re.sub(r"\W", "_", base).upper()
        names = [after("EXPORT_MACRO_NAME", words) or f"{prefix}_EXPORT"]
        names += [f"{prefix}_{name}" for name in ("NO_EXPORT", "DEPRECATED", "DEPRECATED_EXPORT")]
        path = self.cmake.path(
            after("EXPORT_FILE_NAME", words) or f"{base.lower()}_export.h", "CMAKE_CURRENT_BINARY_DIR"
        )
        self.workspace.make(path, "".join(f"#define {name}\n" for name in names))


def _words(flags: str) -> list[str]:
    try:
        return shlex.split(flags)
    except ValueError:
        return []


def _generated(words: list[str]) -> list[str]:
    """With their generator expressions worked out."""

    def value(found: re.Match[str]) -> str:
        name, _, text = found[1].partition(":")
        parts = text.split(",")
        tests = {
            "BOOL": is_true(text),
            "NOT": text == "0",
            "AND": "0" not in parts,
            "OR": "1" in parts,
            "STREQUAL": len(set(parts)) == 1,
            "PLATFORM_ID": "Linux" in parts,
            "C_COMPILER_ID": "GNU" in parts,
            "COMPILE_LANGUAGE": "C" in parts,
            "CONFIG": False,
        }
        if name == "IF":
            return parts[1] if parts[0] == "1" else parts[-1]
        return str(int(tests[name])) if name in tests else text if name in ("1", "BUILD_INTERFACE") else ""

    text, changes = ";".join(words), 1
    while changes:
        text, changes = re.subn(r"\$<([^<>]*)>", value, text)
    return split(text)
