"""The files that a model writes for a task: where they may go, and what they may hold.

A draft is a Source whose overlay holds every file that was written or edited, and whose path is the chief of them.
What is on disk belongs to the repository: it is only ever edited, and its FACT comments and waivers stay.
"""

import posixpath
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import groupby

from bot.c.preprocess.driver import translate
from bot.c.project import gcc, tree
from bot.c.project.includes import read_file
from bot.c.source import Source
from bot.c.syntax.tokens import Token, comments, tokens
from bot.cospec import placing, replies
from bot.cospec.code import READING_SECONDS
from bot.cospec.edits import edited
from bot.errors import InputError
from bot.facts.layout import layout_of
from bot.scenarios.library.version import has_main

MAX_PROGRAM_CHARACTERS = 100_000  # of what one draft adds to a file
MOST_FILES = 8
STANDARD_INCLUDE = r"include < \w+( / \w+)? \. h >$"
_SPEAKS_FOR_FACTBOT = re.compile(r"^\W*FACT\b|\bFACT\s*[\[:]|\bfactbot\s*:", re.MULTILINE)
_ALLOWED_DIRECTIVE = re.compile(
    rf"{STANDARD_INCLUDE}|(define|undef|if|ifdef|ifndef|elif|else|endif|error)\b|pragma once$|$"
)
_OWN_INCLUDE = re.compile(r'include "([\w./-]+\.h)"')
_PATH = re.compile(r"(\w[\w.-]{0,80}/){0,8}\w[\w.-]{0,80}\.[ch]", re.ASCII)


class Unusable(Exception):
    """The message is for the model."""


def assembled(reply: replies.Program, target: Source, editable: Collection[str], keeps_path: bool) -> Source:
    """`target` is where a program goes, with the files of an earlier draft. Raises Unusable."""
    folder, code = posixpath.dirname(target.path), replies.without_fence(reply.code)

    def placed(path: str) -> str:
        path = posixpath.normpath(path.strip())
        if path not in target.overlay and not (reply.kind == "addition" and editable):
            path = posixpath.join(folder, posixpath.basename(path))
        if not _PATH.fullmatch(path.removeprefix(f"{folder}/")) or tree.escapes(target.root, path):
            raise Unusable(f"{path[:100]!r} must be a plain relative path that ends in .c or .h")
        if is_the_repositorys(target, path):
            raise Unusable(f"{path} exists already: change it through `edits`, or choose another name")
        return path

    files: dict[str, str] = {}
    if code.strip():
        is_named = reply.path.strip() and not has_main(code) and not (keeps_path and reply.path.endswith(".c"))
        files[placed(reply.path) if is_named else target.path] = cleaned(code)
    for each in reply.files:
        files.setdefault(placed(each.path), cleaned(replies.without_fence(each.code)))
    for path, edits in groupby(sorted(reply.edits, key=lambda each: each.path), key=lambda each: each.path):
        if path in files or path not in (*editable, *target.overlay):
            raise Unusable(f"`edits` are only for the files that were shown, and {path[:100]!r} is not one of them")
        text = read_file(target, path).text
        try:
            files[path] = edited(text, [placing.located(text.split("\n"), each) for each in edits])
        except (placing.Misplaced, ValueError) as problem:
            raise Unusable(f"{path}: {problem}") from None
    files |= {path: text for path, text in target.overlay.items() if path not in files}
    if not files or len(files) > MOST_FILES:
        raise Unusable(f"it must have between 1 and {MOST_FILES} files")
    chief = min(files, key=lambda path: (path != target.path, has_main(files[path]), path.endswith(".h")))
    draft = replace(target, path=chief, overlay=files)
    draft = replace(draft, overlay={path: tidied(draft, path, files[path]) for path in (chief, *files)})
    if lack := _lack(draft, reply.kind):
        raise Unusable(lack)
    return draft


def _lack(draft: Source, kind: str) -> str | None:
    text = draft.overlay[draft.path]
    if not has_main(text) and (kind == "program" or not layout_of(text).functions):
        return "it has no `main`" if kind in ("program", "") else "it defines no function"
    if kind == "library" and not (tests_of(draft) and any(path.endswith(".h") for path in draft.overlay)):
        return "a library needs its header, and a test program with a `main`, each in a file of its own"
    return None


def tests_of(draft: Source) -> list[str]:
    return [
        path
        for path, text in draft.overlay.items()
        if path != draft.path and has_main(text) and (tree.is_test(path) or not is_the_repositorys(draft, path))
    ]


def is_the_repositorys(draft: Source, path: str) -> bool:
    return (draft.root / path).exists()


def original(draft: Source, path: str) -> str:
    return read_file(replace(draft, overlay={}), path).text if is_the_repositorys(draft, path) else ""


def tidied(draft: Source, path: str, text: str) -> str:
    return text if is_the_repositorys(draft, path) else cleaned(text)


def objection(source: Source) -> str | None:
    """Why a draft cannot be used, if it cannot. Raises OutOfTime, which is no mistake of the model's."""
    for path in source.overlay:
        if problem := _forbidden(source, path):
            return f"{path}: {problem}"
    for path in [path for path in source.overlay if path.endswith(".c") or path == source.path]:
        try:
            unit = translate(replace(source, path=path), (), {}, gcc.Clock(path, READING_SECONDS))
        except gcc.OutOfTime:
            raise
        except InputError as error:
            return str(error)
        if missing := [name for name in unit.missing if name not in original(source, path)]:
            return f"{path}: there is no header {missing[0]}"
    return None


def _forbidden(draft: Source, path: str) -> str | None:
    text, before = draft.overlay[path], original(draft, path)
    if len(text) > len(before) + MAX_PROGRAM_CHARACTERS:
        return f"it is longer than {MAX_PROGRAM_CHARACTERS:,} characters"
    if _ours(text) != _ours(before):
        return "FACT comments and waivers must stay as they are"
    known = Counter(directives(before).values())
    for line, directive in directives(text).items():
        known[directive] -= 1
        if known[directive] < 0 and not _ALLOWED_DIRECTIVE.match(directive) and not _is_own(draft, path, directive):
            return (
                f"line {line}: the only directives allowed are #define, conditionals, "
                "and #include of a standard header or one of the project's"
            )
    return None


def _ours(text: str) -> list[str]:
    return [comment.text for comment in _spoken_for_factbot(text)]


def _is_own(draft: Source, path: str, directive: str) -> bool:
    if not (found := _OWN_INCLUDE.fullmatch(directive)) or found[1].startswith("/"):
        return False
    beside = posixpath.normpath(posixpath.join(posixpath.dirname(path), found[1]))
    paths = (*draft.overlay, *tree.listing(draft.root).paths)
    return any(each == beside or f"/{each}".endswith(f"/{found[1]}") for each in paths)


def cleaned(program: str) -> str:
    """Without FACT comments and waivers: only a proof earns the one, and only a person grants the other."""
    text = re.sub(r"\r\n?", "\n", program).replace("\0", "").strip("\n") + "\n"
    doomed = _spoken_for_factbot(text)
    for comment in reversed(doomed):
        before, after = text[: comment.start].rstrip(" \t"), text[comment.end :]
        alone = (not before or before.endswith("\n")) and after.startswith("\n")
        text = before + (after[1:] if alone else after if after.startswith("\n") else f" {after}")
    return text if not doomed else cleaned(text)


def _spoken_for_factbot(text: str) -> list[Token]:
    found: list[Token] = []
    for comment in comments(text):
        continues = found and comment.line == found[-1].end_line + 1 and re.match(r"/[/*]  +\S", comment.text)
        if continues or speaks_for_factbot(comment.text):
            found.append(comment)
    return found


def directives(text: str) -> dict[int, str]:
    """By line: the tokens after the `#`, with a space between each two."""
    runs = groupby(tokens(text), key=lambda token: token.directive)
    return {line: " ".join(token.text for token in list(run)[1:]) for line, run in runs if line}


def speaks_for_factbot(comment: str) -> bool:
    return _SPEAKS_FOR_FACTBOT.search(comment) is not None
