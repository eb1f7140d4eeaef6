"""Reads a Meson project without Meson: its generated headers, and the flags of each file, with default options."""

import os
import platform
from contextlib import suppress
from functools import partial
from typing import Any

from bot.c.project.builds.machine import including
from bot.c.project.builds.meson_language import Interpreter, Leave, Object, flat, shown
from bot.c.project.builds.templates import Lookup, fill_cmake, fill_defines, substitute
from bot.c.project.builds.workspace import TooLong, Workspace

_OPTIONS = {"prefix": "/usr/local", "buildtype": "debug", "default_library": "shared", "debug": True}
_OPTIONS |= {"libdir": "lib", "bindir": "bin", "datadir": "share", "sysconfdir": "etc", "localedir": "share/locale"}
_TARGETS = ("executable", "library", "static_library", "shared_library", "both_libraries", "shared_module")
_Keywords = dict[str, Any]


def read(workspace: Workspace) -> Lookup:
    project = _Project(workspace)
    with suppress(TooLong):
        for name in ("meson_options.txt", "meson.options", "meson.build"):
            project.meson.run_file(f"{workspace.folder}/{name}")
    workspace.description.flags = project.flags
    return lambda _: None


def _constants(**values: Any) -> Object:
    return Object(None, **{name: partial(lambda value, *_: value, value) for name, value in values.items()})


class _Project:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.machine, self.folder = workspace, workspace.machine, workspace.folder
        self.meson = meson = Interpreter(workspace)
        self.flags = ["-D_FILE_OFFSET_BITS=64"]  # Meson gives this to every file
        self._options: dict[str, Any] = dict(_OPTIONS)
        self._version = ""
        cpu, compiler = platform.machine(), self._compiler()
        machine = _constants(system="linux", cpu_family=cpu, cpu=cpu, endian="little")
        meson.variables |= dict.fromkeys(("host_machine", "build_machine", "target_machine"), machine)
        meson.variables["meson"] = _constants(get_compiler=compiler, version="1.4.0", project_source_root=self.folder)
        meson.variables["meson"].methods["current_source_dir"] = lambda _a, _k: self.folder
        meson.functions |= {
            "project": self._project,
            "option": self._option,
            "get_option": lambda a, _: self._options.get(a[0]),
            "subdir": self._subdir,
            "subdir_done": self._leave,
            "join_paths": lambda a, _: os.path.join(*flat(a)),
            "files": lambda a, _: [os.path.join(self.folder, name) for name in flat(a)],
            "include_directories": lambda a, _: Object(self._folders(a)),
            "declare_dependency": lambda _, k: self._dependency(True, self._flags(k, "compile_args")),
            "dependency": lambda a, k: self._found(a[0] == "threads" or self.machine.has_package(a[0]), k),
            "configuration_data": lambda a, _: _configuration(dict(a[0]) if a else {}),
            "configure_file": self._configure_file,
            "vcs_tag": lambda a, k: self._configure_file(a, k | {"configuration": {"VCS_TAG": self._version}}),
            "get_variable": lambda a, _: meson.variables.get(a[0], a[-1]),
            "set_variable": lambda a, _: meson.variables.update({a[0]: a[1]}),
            "is_variable": lambda a, _: a[0] in meson.variables,
            **dict.fromkeys(("add_project_arguments", "add_global_arguments"), self._add_arguments),
            **dict.fromkeys(_TARGETS, self._target),
        }

    def _project(self, arguments: list[Any], keywords: _Keywords) -> None:
        self._version = shown(keywords.get("version", "undefined"))
        named = _constants(project_name=arguments[0], project_version=self._version)
        self.meson.variables["meson"].methods |= named.methods

    def _option(self, arguments: list[Any], keywords: _Keywords) -> None:
        kind, choices = keywords.get("type"), keywords.get("choices") or [""]
        value = keywords.get(
            "value", {"boolean": True, "feature": "auto", "array": choices}.get(kind or "", choices[0])
        )
        if kind == "feature":
            value = _constants(
                **{each: value == each for each in ("enabled", "disabled", "auto")}, allowed=value != "disabled"
            )
        self._options[arguments[0]] = value == "true" if kind == "boolean" and isinstance(value, str) else value

    def _subdir(self, arguments: list[Any], _keywords: _Keywords) -> None:
        outer, self.folder = self.folder, os.path.join(self.folder, arguments[0])
        try:
            self.meson.run_file(f"{self.folder}/meson.build")
        finally:
            self.folder = outer

    def _leave(self, _arguments: list[Any], _keywords: _Keywords) -> None:
        raise Leave

    def _add_arguments(self, arguments: list[Any], keywords: _Keywords) -> None:
        self.flags += _strings(arguments) if "c" in flat([keywords.get("language")]) else []

    def _folders(self, values: list[Any]) -> list[str]:
        named = [f"-I{os.path.join(self.folder, name)}" for name in _strings(values)]
        return named + _held(values)

    def _flags(self, keywords: _Keywords, own: str) -> list[str]:
        folders = self._folders([keywords.get("include_directories")])
        return [*_strings([keywords.get(own)]), *folders, *_held([keywords.get("dependencies")])]

    def _target(self, arguments: list[Any], keywords: _Keywords) -> None:
        for source in _strings([arguments[1:], keywords.get("sources")]):
            self.workspace.builds(os.path.join(self.folder, source), [*self.flags, *self._flags(keywords, "c_args")])

    @staticmethod
    def _dependency(is_found: bool, flags: list[str]) -> Object:
        return Object(flags, found=lambda _a, _k: is_found)

    def _found(self, is_here: bool, keywords: _Keywords) -> Object:
        """One that is required is there in every build, whether or not it is here."""
        required = keywords.get("required", True)
        if isinstance(required, Object):
            is_here, required = is_here and required.methods["allowed"]([], {}), required.methods["enabled"]([], {})
        return self._dependency(bool(is_here or required), [])

    def _compiler(self) -> Object:
        machine = self.machine

        def prelude(keywords: _Keywords, *headers: str) -> str:
            return "\n".join((*_strings([keywords.get("prefix")]), including(headers)))

        def flags(keywords: _Keywords) -> list[str]:
            return _strings([keywords.get("args")])

        compiler = _constants(get_id="gcc", get_argument_syntax="gcc", version="12.0", has_function_attribute=True)
        compiler.methods |= {
            **dict.fromkeys(("has_header", "check_header"), lambda a, _: machine.has_header(a[0])),
            "has_function": lambda a, _: a[0].startswith("__builtin_") or machine.has_function(a[0]),
            "has_header_symbol": lambda a, k: machine.declares(a[1], prelude(k, a[0]), flags(k)),
            "has_type": lambda a, k: machine.size_of(a[0], prelude(k), flags(k)) is not None,
            "has_member": lambda a, k: machine.has_member(a[0], a[1], prelude(k), flags(k)),
            "sizeof": lambda a, k: machine.size_of(a[0], prelude(k, "stddef.h"), flags(k)) or -1,
            "compiles": lambda a, k: machine.compiles(a[0], flags(k)),
            "links": lambda a, k: machine.links(a[0], flags(k)),
            "find_library": lambda a, k: self._found(machine.has_library(a[0]), k),
            "has_argument": lambda a, _: a[0].startswith("-"),
            "get_supported_arguments": lambda a, _: [flag for flag in _strings(a) if flag.startswith("-")],
        }
        return compiler

    def _configure_file(self, _arguments: list[Any], keywords: _Keywords) -> None:
        data = keywords.get("configuration", {})
        values = data.held if isinstance(data, Object) else data
        if "command" in keywords or not isinstance(values, dict):
            return

        def defined(name: str) -> str | None:
            value = values.get(name)
            return None if value is None or value is False else "" if value is True else shown(value)

        def spelled(name: str) -> str | None:
            return (
                None if (value := values.get(name)) is None else str(int(value) if isinstance(value, bool) else value)
            )

        text = "".join(f"#mesondefine {name}\n" for name in values)
        for name in _strings([keywords.get("input")]):
            self.workspace.used_templates.add(template := os.path.normpath(os.path.join(self.folder, name)))
            text = self.workspace.read(template) or ""
        if keywords.get("format", "meson") != "meson":
            text = fill_cmake(text, spelled)
        text = text if keywords.get("copy") else substitute(fill_defines(text, "mesondefine", defined), spelled)
        self.workspace.make(os.path.join(self.folder, keywords["output"]), text)


def _strings(values: list[Any]) -> list[str]:
    return [value for value in flat(values) if isinstance(value, str)]


def _held(values: list[Any]) -> list[str]:
    """The flags that dependencies and include folders stand for."""
    return _strings([value.held for value in flat(values) if isinstance(value, Object)])


def _configuration(values: dict[str, Any]) -> Object:
    return Object(
        values,
        set=lambda a, _: values.update({a[0]: a[1]}),
        set10=lambda a, _: values.update({a[0]: int(bool(a[1]))}),
        set_quoted=lambda a, _: values.update({a[0]: '"' + shown(a[1]).replace('"', '\\"') + '"'}),
        get=lambda a, _: values.get(a[0], a[1] if a[1:] else None),
        has=lambda a, _: a[0] in values,
        merge_from=lambda a, _: values.update(a[0].held),
    )
