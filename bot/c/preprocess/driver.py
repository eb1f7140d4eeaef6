"""From a file to its translation unit: in which configuration, and for a header, in which context."""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from bot.c.preprocess import choosing
from bot.c.preprocess.compile_check import calls_undeclared
from bot.c.preprocess.staging import Missing
from bot.c.preprocess.translation_unit import Translation
from bot.c.preprocess.translator import Task, Translator
from bot.c.project import files_including, gcc, includes, tree
from bot.c.project.configuration import Configuration
from bot.c.source import Insertion, Source
from bot.errors import InputError

_MAX_CONTEXTS = 3
_MAX_CHOSEN = 1024
_MAX_KEPT_CHARACTERS = 32 * 1024 * 1024

# Many files link the same few, and one file is read at several steps of a review.
_kept: dict[str, Translation] = {}
_chosen: dict[object, Configuration] = {}
_T = TypeVar("_T")


def translate(
    source: Source,
    wanted: Sequence[Insertion],
    overrides: Mapping[str, int],
    clock: gcc.Clock,
    configuration: Configuration | None = None,
) -> Translation:
    """By default, in the configuration that suits the source's target. Raises InputError when it does not compile."""
    if includes.leaves_project(source.path):
        raise InputError(f"{source.path} is outside the project")
    task = Task(source.path, source, tuple(wanted), dict(sorted(overrides.items())))
    return _in_context(replace(task, configuration=configuration or _configuration(source, clock)), clock)


def _configuration(source: Source, clock: gcc.Clock) -> Configuration:
    target = source.target
    if target and os.path.isfile(target.root / target.path):
        source = Source(target.root, target.path, source.build)
    lines = target.lines if target else None
    task = Task(source.path, source, (), {})
    try:
        default = Translator(task, (), clock)
        if choosing.is_plain(default.includes):
            return Configuration()
        if (key := (default.nonce, lines, source.build.configure)) not in _chosen:
            _chosen.clear() if len(_chosen) > _MAX_CHOSEN else None
            _chosen[key] = _first_that_compiles(task, lines, clock)
        return _chosen[key]
    except gcc.OutOfTime:
        raise
    except InputError:
        return Configuration()  # reading the file will say what is wrong


def _first_that_compiles(task: Task, lines: frozenset[int] | None, clock: gcc.Clock) -> Configuration:
    def probe(configuration: Configuration) -> choosing.Probe:
        return _with_every_header(replace(task, entry=entry, configuration=configuration), clock, Translator.probe)

    entry = task.entry  # for a header, the file through which it is read
    try:
        unit = _in_context(task, clock)
        if choosing.is_enough(unit, lines):
            return Configuration()
        entry = unit.includes.source if unit.includes else entry
    except gcc.OutOfTime:
        raise
    except InputError:
        pass
    plainest = None
    for configuration in choosing.configurations(task.entry, lines, probe, clock):
        try:
            _in_context(replace(task, configuration=configuration), clock)
        except gcc.OutOfTime:
            raise
        except InputError as error:
            if isinstance(error, Missing):  # which tells more than that the lines are not compiled
                return configuration
            plainest = configuration if not configuration.headers and not configuration.by_configure else plainest
        else:
            return configuration
    return plainest or Configuration()


def _in_context(task: Task, clock: gcc.Clock) -> Translation:
    if not task.path.endswith(".h"):
        return _translate(task, clock)
    try:
        alone = _translate(task, clock)
    except InputError:
        if in_context := _as_a_user_sees_it(task, clock):
            return in_context
        raise
    if alone.is_whole and not calls_undeclared(alone, clock):
        return alone
    in_context = _as_a_user_sees_it(task, clock)
    return in_context if in_context and len(in_context.unread) <= len(alone.unread) else alone


def _as_a_user_sees_it(task: Task, clock: gcc.Clock) -> Translation | None:
    """Many headers rely on what their users include first."""
    users = files_including(task.entry.root, task.path, task.entry.build)
    for user in tree.nearest(users, task.path)[:_MAX_CONTEXTS]:
        entry = replace(task.entry, path=user)
        with contextlib.suppress(InputError):
            return _translate(replace(task, entry=entry), clock)
        with contextlib.suppress(InputError):  # the user's own code may be switched off by default
            if (own := _configuration(replace(entry, target=None), clock)) != Configuration():
                return _translate(
                    replace(task, entry=entry, configuration=own.with_choices_of(task.configuration)), clock
                )
    return None


def _translate(task: Task, clock: gcc.Clock) -> Translation:
    def kept_or_new(translator: Translator) -> Translation:
        translation = _kept.get(translator.nonce) or translator.translate()
        if sum(len(kept.clean.text) for kept in list(_kept.values())) > _MAX_KEPT_CHARACTERS:
            _kept.clear()
        folders = (folder for _, folder in translator.flags.folders)
        if not any(folder.startswith("/") for folder in folders):  # the nonce does not cover those
            _kept[translator.nonce] = translation
        return replace(translation, includes=translator.includes)

    return _with_every_header(task, clock, kept_or_new)


def _with_every_header(task: Task, clock: gcc.Clock, step: Callable[["Translator"], _T]) -> _T:
    computed: list[str] = []
    while True:
        translator = Translator(task, computed, clock)
        try:
            return step(translator)
        except Missing as error:  # a macro may have put its name together
            if error.header in (*computed, *translator.includes.missing.values()):
                raise
            computed.append(error.header)
