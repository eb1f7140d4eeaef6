"""CMake's commands for variables, strings, lists and files."""

import os
import re
from functools import partial

from bot.c.project.builds.cmake_language import ORDERS, Interpreter, split
from bot.c.project.builds.templates import fill_cmake
from bot.c.syntax.conditions import evaluate


def install(cmake: Interpreter) -> None:
    commands = (_set, _unset, _option, _cmake_dependent_option, _string, _list, _math, _file, _configure_file)
    others = (_get_filename_component, _cmake_parse_arguments, _separate_arguments, _execute_process)
    cmake.commands |= {each.__name__[1:]: partial(each, cmake) for each in (*commands, *others)}


def after(keyword: str, words: list[str]) -> str | None:
    return words[words.index(keyword) + 1] if keyword in words[:-1] else None


def _set(cmake: Interpreter, words: list[str]) -> None:
    name, *values = words
    if "CACHE" in values:
        if "FORCE" in values or "INTERNAL" in values:
            cmake.scopes[-1].pop(name, None)
            cmake.cache.pop(name, None)
        cmake.cache.setdefault(name, ";".join(values[: values.index("CACHE")]))
    elif values[-1:] == ["PARENT_SCOPE"]:
        cmake.scopes[-2][name] = ";".join(values[:-1])
    elif values:
        cmake.set(name, values)
    else:
        cmake.scopes[-1].pop(name, None)


def _unset(cmake: Interpreter, words: list[str]) -> None:
    scope = cmake.cache if "CACHE" in words else cmake.scopes[-1 - ("PARENT_SCOPE" in words)]
    scope.pop(words[0], None)


def _option(cmake: Interpreter, words: list[str]) -> None:
    cmake.cache.setdefault(words[0], words[2] if words[2:] else "OFF")


def _cmake_dependent_option(cmake: Interpreter, words: list[str]) -> None:
    name, _, default, depends, otherwise = words
    is_offered = all(cmake.holds(re.findall(r"[()]|[^\s()]+", each)) for each in split(depends))
    cmake.cache.setdefault(name, default if is_offered else otherwise)


def _string(cmake: Interpreter, words: list[str]) -> None:
    match words:
        case ["TOUPPER" | "TOLOWER" | "STRIP" as how, text, out]:
            cmake.set(out, {"TOUPPER": text.upper(), "TOLOWER": text.lower(), "STRIP": text.strip()}[how])
        case ["MAKE_C_IDENTIFIER", text, out]:
            cmake.set(out, re.sub(r"\W|^(?=\d)", "_", text))
        case ["LENGTH", text, out]:
            cmake.set(out, len(text))
        case ["SUBSTRING", text, start, length, out]:
            cmake.set(out, text[int(start) :][: None if int(length) < 0 else int(length)])
        case ["FIND", text, part, out, *reverse]:
            cmake.set(out, text.rfind(part) if reverse else text.find(part))
        case ["APPEND" | "PREPEND" as how, out, *texts]:
            old, new = cmake.get(out) or "", "".join(texts)
            cmake.set(out, old + new if how == "APPEND" else new + old)
        case ["CONCAT", out, *texts]:
            cmake.set(out, "".join(texts))
        case ["JOIN", glue, out, *texts]:
            cmake.set(out, glue.join(texts))
        case ["REPLACE", old, new, out, *texts]:
            cmake.set(out, "".join(texts).replace(old, new))
        case ["COMPARE", how, left, right, out]:
            cmake.set(out, int(ORDERS[how](left, right)))
        case ["CONFIGURE", text, out, *options]:
            cmake.set(out, fill_cmake(text, cmake.get, braces="@ONLY" not in options))
        case ["REGEX", "MATCH", pattern, out, *texts]:
            cmake.note_match(found := re.search(pattern, "".join(texts), re.DOTALL))
            cmake.set(out, found[0] if found else "")
        case ["REGEX", "MATCHALL", pattern, out, *texts]:
            cmake.set(out, [each[0] for each in re.finditer(pattern, "".join(texts), re.DOTALL)])
        case ["REGEX", "REPLACE", pattern, new, out, *texts]:
            # Python would try a leading `.*` from every offset, and match once more at the end.
            pattern = rf"\A{pattern}" if pattern.startswith(".*") else pattern
            cmake.set(out, re.sub(pattern, re.sub(r"\\(\d)", r"\\g<\1>", new), "".join(texts), flags=re.DOTALL))


def _list(cmake: Interpreter, words: list[str]) -> None:
    how, name, *rest = words
    items = split(cmake.get(name))
    match how, rest:
        case "APPEND" | "PREPEND", _:
            cmake.set(name, items + rest if how == "APPEND" else rest + items)
        case "INSERT", [at, *new]:
            cmake.set(name, items[: int(at)] + new + items[int(at) :])
        case "REMOVE_ITEM", _:
            cmake.set(name, [item for item in items if item not in rest])
        case "REMOVE_AT", _:
            cmake.set(name, [item for at, item in enumerate(items) if str(at) not in rest])
        case "FILTER", [mode, "REGEX", pattern]:
            cmake.set(name, [item for item in items if bool(re.search(pattern, item)) == (mode == "INCLUDE")])
        case "TRANSFORM", ["APPEND" | "PREPEND" as end, text, *_]:
            changed = [item + text if end == "APPEND" else text + item for item in items]
            cmake.set(after("OUTPUT_VARIABLE", rest) or name, changed)
        case "LENGTH", [out]:
            cmake.set(out, len(items))
        case "GET", [*places, out]:
            cmake.set(out, [items[int(at)] for at in places])
        case "FIND", [item, out]:
            cmake.set(out, items.index(item) if item in items else -1)
        case "JOIN", [glue, out]:
            cmake.set(out, glue.join(items))


def _math(cmake: Interpreter, words: list[str]) -> None:
    value = evaluate(words[2])
    cmake.set(words[1], hex(value) if "HEXADECIMAL" in words else value)


def _file(cmake: Interpreter, words: list[str]) -> None:
    workspace = cmake.workspace
    match words:
        case ["READ", path, out, *_]:
            cmake.set(out, workspace.read(cmake.path(path)) or "")
        case ["STRINGS", path, out, *options]:
            lines, pattern = (workspace.read(cmake.path(path)) or "").splitlines(), after("REGEX", options) or "."
            kept = [line.replace(";", "\\;") for line in lines if re.search(pattern, line)]
            cmake.set(out, kept[: int(after("LIMIT_COUNT", options) or len(kept))])
        case ["GLOB" | "GLOB_RECURSE" as how, out, *patterns]:
            parts = (os.path.split(cmake.path(pattern)) for pattern in patterns if "*" in pattern or "." in pattern)
            between = "/**/" if how == "GLOB_RECURSE" else "/"
            cmake.set(out, [path for part in parts for path in workspace.glob(between.join(part))])
        case ["WRITE" | "APPEND" as how, path, *texts]:
            old = workspace.read(cmake.path(path)) if how == "APPEND" else None
            workspace.make(cmake.path(path), (old or "") + "".join(texts))
        case ["CONFIGURE" | "GENERATE", "OUTPUT", path, "CONTENT", text, *_]:
            workspace.make(cmake.path(path, "CMAKE_CURRENT_BINARY_DIR"), fill_cmake(text, cmake.get))


def _configure_file(cmake: Interpreter, words: list[str]) -> None:
    template, out = cmake.path(words[0]), cmake.path(words[1], "CMAKE_CURRENT_BINARY_DIR")
    if "." not in os.path.basename(out):
        out = os.path.join(out, os.path.basename(template))
    if (text := cmake.workspace.read(template)) is not None:
        cmake.workspace.used_templates.add(template)
        cmake.workspace.make(
            out, text if "COPYONLY" in words else fill_cmake(text, cmake.get, braces="@ONLY" not in words)
        )


def _get_filename_component(cmake: Interpreter, words: list[str]) -> None:
    out, path, part = words[:3]
    folder, name = os.path.split(path)
    parts = {"DIRECTORY": folder, "PATH": folder, "NAME": name, "NAME_WE": name.partition(".")[0]}
    cmake.set(out, parts.get(part, "".join(name.partition(".")[1:]) if part.endswith("EXT") else cmake.path(path)))


def _cmake_parse_arguments(cmake: Interpreter, words: list[str]) -> None:
    if words[0] == "PARSE_ARGV":
        words = words[2:] + split(cmake.get("ARGV"))[int(words[1]) :]
    prefix, switches, keywords = words[0], split(words[1]), split(words[2]) + split(words[3])
    values: dict[str, list[str]] = {name: ["FALSE"] for name in switches}
    current = "UNPARSED_ARGUMENTS"
    for word in words[4:]:
        if word in switches:
            values[word] = ["TRUE"]
        elif word in keywords:
            current = word
        else:
            values.setdefault(current, []).append(word)
    for name in (*switches, *keywords, "UNPARSED_ARGUMENTS"):
        _set(cmake, [f"{prefix}_{name}", *values.get(name, ())])


def _separate_arguments(cmake: Interpreter, words: list[str]) -> None:
    cmake.set(words[0], (words[-1] if words[2:] else cmake.get(words[0]) or "").split())


def _execute_process(cmake: Interpreter, words: list[str]) -> None:
    """Nothing is run, so it fails, as `git describe` does in a tarball."""
    for keyword, value in (("RESULT_VARIABLE", "1"), ("OUTPUT_VARIABLE", "")):
        if out := after(keyword, words):
            cmake.set(out, value)
