"""Reads an autoconf project without autoconf: what `./configure`, with no options, would define on this machine."""

import os
import platform
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from bot.c.project.builds.machine import DEFAULT_HEADERS, including, macro_name
from bot.c.project.builds.make import Makefile, in_folder
from bot.c.project.builds.shell import Call, Shell, tokens
from bot.c.project.builds.templates import Lookup, fill_defines, substitute
from bot.c.project.builds.workspace import TooLong, Workspace

_HOST = f"{platform.machine()}-pc-linux-gnu"
_VARIABLES = {
    **dict.fromkeys(("host", "build", "target"), _HOST),
    **dict.fromkeys(("host_os", "build_os", "target_os"), "linux-gnu"),
    **dict.fromkeys(("host_cpu", "build_cpu", "target_cpu"), platform.machine()),
    **dict.fromkeys(("GCC", "ac_cv_type_long_long_int", "ac_cv_type_unsigned_long_long_int", "ax_pthread_ok"), "yes"),
    **{name: f"/usr/local/{name.removesuffix('dir')}" for name in ("bindir", "libdir", "datadir", "libexecdir")},
    "prefix": "/usr/local",
    "sysconfdir": "/etc",
    "localstatedir": "/var",
    "CC": "gcc",
    "ac_cv_c_inline": "inline",
    "ac_cv_c_bigendian": "no",
    "cross_compiling": "no",
}
# Standard macros that hold on every machine that factbot runs on, with what they define.
_ALWAYS = {
    "AC_USE_SYSTEM_EXTENSIONS": "_GNU_SOURCE",
    "AC_GNU_SOURCE": "_GNU_SOURCE",
    "AC_HEADER_STDBOOL": "HAVE_STDBOOL_H HAVE__BOOL",
    "AC_CHECK_HEADER_STDBOOL": "HAVE__BOOL",
    "AC_HEADER_DIRENT": "HAVE_DIRENT_H",
    "AC_HEADER_SYS_WAIT": "HAVE_SYS_WAIT_H",
    "AC_HEADER_TIME": "TIME_WITH_SYS_TIME",
    "AC_TYPE_LONG_LONG_INT": "HAVE_LONG_LONG_INT",
    "AC_TYPE_UNSIGNED_LONG_LONG_INT": "HAVE_UNSIGNED_LONG_LONG_INT",
    "AC_FUNC_ALLOCA": "HAVE_ALLOCA HAVE_ALLOCA_H",
    "AC_FUNC_FORK": "HAVE_FORK HAVE_VFORK HAVE_WORKING_FORK HAVE_WORKING_VFORK",
    "AC_STRUCT_TIMEZONE": "HAVE_STRUCT_TM_TM_ZONE HAVE_TM_ZONE",
    "LT_INIT": "HAVE_DLFCN_H",
}
_KINDS = ("CPPFLAGS", "CFLAGS")
_MAX_FOLDERS = 200


def read(workspace: Workspace) -> Lookup:
    script = _Script(workspace)
    with suppress(TooLong):
        script.shell.run(workspace.read(os.path.join(workspace.root, workspace.description.origin)) or "")
    script.finish()
    return lambda name: script.defines.get(name, script.shell.variables.get(name))


class _Script:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.machine = workspace, workspace.machine
        self.shell = Shell(workspace, _VARIABLES, self._call)
        self.defines = {"STDC_HEADERS": "1"} | {f"HAVE_{macro_name(header)}": "1" for header in DEFAULT_HEADERS}
        self._conditionals: dict[str, bool] = {}
        self._own: dict[str, str] = {}  # macros that the script defines
        self._headers: list[str] = []
        self._files: list[str] = []
        self._verbatim: list[str] = []
        self._macros = self._checks() | self._actions()

    def _call(self, call: Call) -> None:
        arguments = [self._own.get(each, each) for each in call.arguments] + [""] * 9
        if call.name in self._own:
            self.shell.run(re.sub(r"\$([1-9])", lambda found: arguments[int(found[1]) - 1], self._own[call.name]))
        elif call.name in self._macros:
            self._macros[call.name](arguments)
        elif call.name in _ALWAYS:
            self.defines |= dict.fromkeys(_ALWAYS[call.name].split(), "1")
        elif call.name.startswith("AC_FUNC_"):
            self._function(["", "", ""], call.name[8:].lower(), defines=True)
        elif re.search(r"FUNC|HEADER", call.name):  # a project's own, named as the standard ones are
            for macro in (f"HAVE_{macro_name(name)}" for name in self._listed(arguments[0])):
                self.defines |= {macro: "1"} if self.machine.guess(macro) else {}

    def _actions(self) -> dict[str, Callable[[list[str]], object]]:
        shell, run = self.shell, self.shell.run
        return {
            "AC_INIT": self._package,
            "AC_DEFINE": lambda a: self.defines.update({a[0]: a[1] or ("" if a[2] else "1")}),
            "AC_DEFINE_UNQUOTED": lambda a: self.defines.update({shell.expand(a[0]): shell.expand(a[1] or "1")}),
            "AC_SUBST": lambda a: shell.variables.update({a[0]: shell.word(a[1])} if a[1] else {}),
            "AM_CONDITIONAL": lambda a: self._conditionals.update({a[0]: run(a[1])}),
            "AS_IF": partial(self._choose, holds=run),
            "AS_CASE": lambda a: self._choose(a[1:], partial(shell.matches, shell.word(a[0]))),
            "AS_VAR_IF": lambda a: run(a[2] if shell.variables.get(a[0], "") == shell.word(a[1]) else a[3]),
            "AC_CACHE_CHECK": lambda a: run(a[2]),
            "AC_CACHE_VAL": lambda a: run(a[1]),
            "AC_REQUIRE": lambda a: run(a[0]),
            "AC_C_BIGENDIAN": lambda a: run(a[1]),
            "AC_OUTPUT": lambda a: self._files.extend(self._listed(a[0])),
            "AC_CONFIG_FILES": lambda a: self._files.extend(self._listed(a[0])),
            "AH_BOTTOM": lambda a: self._verbatim.append(a[0]),
            "AH_VERBATIM": lambda a: self._verbatim.append(a[1]),
            **dict.fromkeys(("AX_PTHREAD", "ACX_PTHREAD"), lambda a: run(a[0] or "AC_DEFINE(HAVE_PTHREAD)")),
            **dict.fromkeys(("AC_ARG_ENABLE", "AC_ARG_WITH"), lambda a: run(a[3])),
            **dict.fromkeys(("AC_DEFUN", "m4_define", "define"), self._define_macro),
            **dict.fromkeys(
                ("AC_CONFIG_HEADERS", "AC_CONFIG_HEADER", "AM_CONFIG_HEADER"),
                lambda a: self._headers.extend(self._listed(a[0])),
            ),
        }

    def _checks(self) -> dict[str, Callable[[list[str]], object]]:
        def each(check: Callable[..., None], separator: str | None = None) -> Callable[[list[str]], object]:
            def run(arguments: list[str]) -> None:
                for name in self._listed(arguments[0], separator):
                    check(arguments, name, defines=True)

            return run

        single = {"HEADER": self._header, "FUNC": self._function, "TYPE": self._type}
        single |= {"MEMBER": self._member, "DECL": self._declaration}
        checks: dict[str, Callable[[list[str]], object]] = {"AC_REPLACE_FUNCS": each(self._function)}
        for kind, check in single.items():
            checks[f"AC_CHECK_{kind}"] = partial(lambda check, a: check(a, self.shell.word(a[0]), defines=False), check)
            for ending in ("S", "S_ONCE"):
                checks[f"AC_CHECK_{kind}{ending}"] = each(check, None if kind in ("HEADER", "FUNC") else ",")
        for how in ("COMPILE", "PREPROC", "LINK", "RUN"):  # a program that links is taken to work
            builds = self.machine.links if how in ("LINK", "RUN") else self.machine.compiles
            checks[f"AC_{how}_IFELSE"] = partial(lambda builds, a: self._try(builds, _program(a[0]), a[1:]), builds)
            checks[f"AC_TRY_{how}"] = partial(lambda builds, a: self._try(builds, _main(a[0], a[1]), a[2:]), builds)
        return checks | {
            "AC_TRY_RUN": lambda a: self._try(self.machine.links, a[0], a[1:]),
            "AC_CHECK_SIZEOF": self._size,
            "AC_CHECK_LIB": self._library,
            "AC_SEARCH_LIBS": lambda a: self.shell.run(a[2] if self.machine.has_function(a[0], a[1].split()) else a[3]),
            "PKG_CHECK_MODULES": lambda a: self.shell.run(
                a[2] if not a[3] or self.machine.has_package([*a[1].split(), ""][0]) else a[3]
            ),
        }

    def _listed(self, text: str, separator: str | None = None) -> list[str]:
        names = self.shell.expand(re.sub(r"\\\n|\bdnl\b.*|\#.*|[][\"]", " ", text)).split(separator)
        return [name.strip() for name in names if name.strip()]

    def _choose(self, arguments: list[str], holds: Callable[[str], bool]) -> None:
        while arguments and not arguments[-1]:
            arguments = arguments[:-1]
        branches = (arguments[at + 1] for at in range(0, len(arguments) - 1, 2) if holds(arguments[at]))
        self.shell.run(next(branches, arguments[-1] if len(arguments) % 2 else ""))

    def _define_macro(self, arguments: list[str]) -> None:
        self._own[arguments[0]] = "unknown" if "esyscmd" in arguments[1] else arguments[1]

    def _package(self, arguments: list[str]) -> None:
        name, version = (re.sub(r"\w+", lambda word: self._own.get(word[0], word[0]), each) for each in arguments[:2])
        values = {"PACKAGE": name.lower(), "PACKAGE_NAME": name, "PACKAGE_TARNAME": name.lower(), "VERSION": version}
        values |= {"PACKAGE_VERSION": version, "PACKAGE_STRING": f"{name} {version}"}
        values |= {"PACKAGE_BUGREPORT": arguments[2], "PACKAGE_URL": arguments[4]}
        values = {key: re.sub(r'[]["\\\n]', "", value) for key, value in values.items()}
        self.shell.variables |= values
        self.defines |= {key: f'"{value}"' for key, value in values.items()}

    def _prelude(self, includes: str) -> str:
        default = including(DEFAULT_HEADERS)
        return self._defined() + re.sub(r"\$?(?i:ac_includes_default)(\(\))?", default, _unquoted(includes) or default)

    def _defined(self) -> str:
        return "".join(f"#define {name} {value}\n" for name, value in self.defines.items() if re.match(r"\w", name))

    def _answer(self, arguments: list[str], kind: str, name: str, has: bool, defines: bool) -> None:
        self.shell.variables[f"ac_cv_{kind}_{re.sub(r'[^a-zA-Z0-9]', '_', name)}"] = "yes" if has else "no"
        if has and defines:
            self.defines[f"HAVE_{macro_name(name)}"] = "1"
        self.shell.run(arguments[1 if has else 2])

    def _header(self, arguments: list[str], name: str, defines: bool) -> None:
        self._answer(arguments, "header", name, self.machine.has_header(name), defines)

    def _function(self, arguments: list[str], name: str, defines: bool) -> None:
        self._answer(arguments, "func", name, self.machine.has_function(name), defines)

    def _type(self, arguments: list[str], name: str, defines: bool) -> None:
        self._answer(arguments, "type", name, bool(self.machine.size_of(name, self._prelude(arguments[3]))), defines)

    def _member(self, arguments: list[str], name: str, defines: bool) -> None:
        record, _, member = name.partition(".")
        has = self.machine.has_member(record, member, self._prelude(arguments[3]))
        self._answer(arguments, "member", name, has, defines)

    def _declaration(self, arguments: list[str], name: str, defines: bool) -> None:
        has = self.machine.declares(name, self._prelude(arguments[3]))
        self.defines |= {f"HAVE_DECL_{macro_name(name)}": str(int(has))} if defines else {}
        self._answer(arguments, "have_decl", name, has, False)

    def _size(self, arguments: list[str]) -> None:
        name, size = (
            f"SIZEOF_{macro_name(arguments[0])}",
            self.machine.size_of(arguments[0], self._prelude(arguments[2])),
        )
        self.defines[name] = self.shell.variables[f"ac_cv_{name.lower()}"] = str(size or 0)

    def _library(self, arguments: list[str]) -> None:
        name, function, found, missing = arguments[:4]
        has = self.machine.has_library(name) and (function == "main" or self.machine.has_function(function, [name]))
        self.shell.run((found or f"AC_DEFINE(HAVE_LIB{macro_name(name)})") if has else missing)

    def _try(self, builds: Callable[[str], bool], code: str, actions: list[str]) -> None:
        self.shell.run(actions[0 if builds(self._prelude(self.shell.expand(code) or " ")) else 1])

    def finish(self) -> None:
        workspace, folder = self.workspace, self.workspace.folder
        for entry in (*self._headers, *self._files):
            name, _, templates = entry.partition(":")
            template = os.path.normpath(f"{folder}/{templates.split(':')[0] or f'{name}.in'}")
            if not name.endswith(".h"):
                continue
            workspace.used_templates.add(template)
            text = workspace.read(template)
            if entry in self._headers:
                extra = fill_defines("\n".join(self._verbatim), "undef", self.defines.get)
                text = fill_defines(text, "undef", self.defines.get) if text else f"{self._defined()}{extra}\n"
            if text is not None:
                workspace.make(f"{folder}/{name}", substitute(text, self.shell.variables.get))
        defined = ["-DHAVE_CONFIG_H"] if self._headers else [f"-D{name}={body}" for name, body in self.defines.items()]
        folders = [folder]
        for each in folders:
            folders += self._automake(each, defined) if len(folders) < _MAX_FOLDERS else []

    def _automake(self, folder: str, defined: list[str]) -> list[str]:
        """Gives the folders that it goes on to."""
        workspace = self.workspace
        places = dict.fromkeys(("top_srcdir", "top_builddir"), workspace.folder) | {
            "srcdir": folder,
            "builddir": folder,
        }
        makefile = Makefile(self.shell.variables | places, self._conditionals)
        text = workspace.read(f"{folder}/Makefile.am") or workspace.read(f"{folder}/Makefile.in") or ""
        makefile.read(text, lambda name: workspace.read(os.path.join(folder, name)))

        def flags(target: str) -> list[str]:
            names = [
                f"{target}_{kind}" if f"{target}_{kind}" in makefile.variables else f"AM_{kind}" for kind in _KINDS
            ]
            return [*defined, *in_folder(makefile.words(*names, "INCLUDES", *_KINDS), folder)]

        if folder == workspace.folder:
            workspace.description.flags = flags("AM")
        for name in makefile.variables:
            if target := re.fullmatch(r"(?!EXTRA_|BUILT_)(?:(?:no)?dist_)?(\w+)_SOURCES", name):
                for source in makefile.words(name):
                    workspace.builds(os.path.join(folder, source), flags(target[1]))
        return [os.path.join(folder, name) for name in makefile.words("SUBDIRS") if not name.startswith(".")]


def _unquoted(text: str) -> str:
    text = text.replace("@%:@", "#").replace("@<:@", "[").replace("@:>@", "]")
    return text[1:-1] if text.startswith("[") and text.endswith("]") else text


def _main(prologue: str, body: str) -> str:
    return f"{_unquoted(prologue)}\nint main(void) {{\n{_unquoted(body)}\n; return 0; }}"


def _program(text: str) -> str:
    match tokens(text)[:1]:
        case [Call("AC_LANG_PROGRAM", arguments)]:
            return _main(*[*arguments, "", ""][:2])
        case [Call("AC_LANG_SOURCE", [code, *_])]:
            return _unquoted(code)
    return text
