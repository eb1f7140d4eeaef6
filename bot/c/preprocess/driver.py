"""Taking one file through gcc, in whichever way it turns out to build."""

import contextlib
import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from bot.c.instrument import asserts, debug_asserts, insertions, predicates
from bot.c.preprocess.compile_check import DoesNotCompile, blame, calls_undeclared, checked
from bot.c.preprocess.staging import Mirror, Missing, mirror, without_line_directives
from bot.c.preprocess.translation_unit import Clean, Translation
from bot.c.project import files_including, gcc, includes, tree
from bot.c.project.flags import Flags, as_operand, flags_for
from bot.c.project.includes import File
from bot.c.source import Insertion, Source
from bot.c.syntax import macros, structure
from bot.c.syntax.line_markers import MARKER, quote
from bot.c.syntax.normalize import Preprocessed, regularize
from bot.c.syntax.tokens import LITERAL
from bot.errors import InputError

MAX_NESTING = 256

# gcc 12 knows C23's syntax, but not yet its keywords.
_C23_KEYWORDS = (
    *("-Dbool=_Bool", "-Dtrue=1", "-Dfalse=0", "-Dnullptr=((void *)0)", "-Dstatic_assert=_Static_assert"),
    *("-Dalignas=_Alignas", "-Dalignof=_Alignof", "-Dthread_local=_Thread_local", "-Dtypeof=__typeof__"),
)
_NDEBUG = re.compile(r"^[ \t]*#[ \t]*define[ \t]+NDEBUG\b(?:[ \t]+\w+)?", re.MULTILINE)
_NOT_OWN = ("true", "false", "__NO_CTYPE", "_REENTRANT")
_UNDECLARED = re.compile(r"'([A-Z][A-Z0-9_]+)' undeclared \(first use in this function\).*")
_TEMPLATES = (".h.in", ".h.cmake", ".h.cmake.in", "configure.ac")
_MAX_CONTEXTS = 3
_MAX_KEPT_CHARACTERS = 32 * 1024 * 1024

# Many files link the same few, and one file is read at several steps of a review.
_kept: dict[str, Translation] = {}


@dataclass(frozen=True)
class _Reading:
    """One way to build a file. Later ones are tried only when those before do not compile."""

    own_macros: bool = True  # switch on the project's own assert macros
    keep_ndebug: bool = True  # an assertion may use what only a debug build declares
    standard: str | None = None


@dataclass(frozen=True)
class _Task:
    path: str
    entry: Source  # what gcc is given: the file, or one that includes it
    wanted: tuple[Insertion, ...]
    overrides: Mapping[str, int]


def translate(
    source: Source, wanted: Sequence[Insertion], overrides: Mapping[str, int], clock: gcc.Clock
) -> Translation:
    """Raises InputError when the file does not compile."""
    if includes.leaves_project(source.path):
        raise InputError(f"{source.path} is outside the project")
    task = _Task(source.path, source, tuple(wanted), dict(sorted(overrides.items())))
    if not source.path.endswith(".h"):
        return _translate(task, clock)
    try:
        alone = _translate(task, clock)
    except InputError:
        if in_context := _as_a_user_sees_it(task, clock):
            return in_context
        raise
    return (_as_a_user_sees_it(task, clock) if calls_undeclared(alone, clock) else None) or alone


def _as_a_user_sees_it(task: _Task, clock: gcc.Clock) -> Translation | None:
    """Many headers rely on what their users include first."""
    users = files_including(task.entry.root, task.path, task.entry.build)
    for user in tree.nearest(users, task.path)[:_MAX_CONTEXTS]:
        with contextlib.suppress(InputError):
            return _translate(replace(task, entry=replace(task.entry, path=user)), clock)
    return None


def _translate(task: _Task, clock: gcc.Clock) -> Translation:
    computed: list[str] = []
    while True:
        flags = flags_for(task.entry)
        translator = _Translator(task, flags, includes.gather(task.entry, flags, computed), clock)
        try:
            translation = _kept.get(translator.nonce) or translator.translate()
        except Missing as missing:  # a macro may have put its name together
            if missing.header in computed or not includes.candidates(task.entry, missing.header):
                raise
            computed.append(missing.header)
            continue
        if sum(len(kept.clean.text) for kept in list(_kept.values())) > _MAX_KEPT_CHARACTERS:
            _kept.clear()
        if not any(folder.startswith("/") for _, folder in flags.folders):  # the nonce does not cover those
            _kept[translator.nonce] = translation
        return translation


class _Translator:
    def __init__(self, task: _Task, flags: Flags, files: Mapping[str, File], clock: gcc.Clock) -> None:
        self.path, self.source, self.wanted, self.overrides = task.path, task.entry, task.wanted, task.overrides
        self.flags, self.files, self.clock = flags, files, clock
        everything = ascii((task.path, task.entry.build.assert_macros, flags, files, task.wanted, task.overrides))
        self.nonce = f"fb{hashlib.sha256(everything.encode()).hexdigest()[:24]}"

    def translate(self) -> Translation:
        if self.path not in self.files:
            raise InputError(f"{self.source.path} does not include {self.path}")
        self.files = {path: replace(file, text=without_line_directives(file.text)) for path, file in self.files.items()}
        failures = []
        for reading in self._readings():
            edited = self._edited(reading)
            with mirror(self.source, self._flags(reading), edited, self.clock) as copy:
                copy.switch_on_assert(self.nonce)
                try:
                    return self._attempt(copy, edited[self.path])
                except DoesNotCompile as failure:
                    failures.append(failure.errors)
                    if isinstance(error := copy.failure(failure.errors), Missing) and len(failures) == 1:
                        raise error from None
        # gcc says it best of the file as it was written, with true columns and the lines quoted.
        with mirror(self.source, self._flags(_Reading()), self.files, self.clock) as copy:
            errors = copy.run("-fsyntax-only", "-UNDEBUG")[1] or failures[0]
            raise copy.failure([replace(e, shown=e.shown.replace(self.nonce, "__fb")) for e in errors])

    def _readings(self) -> Iterator[_Reading]:
        texts = [file.text for file in self.files.values()]
        if any("NDEBUG" in macro for macro in self.flags.macros) or any(map(_NDEBUG.search, texts)):
            debug_first = debug_asserts.asserts_need_debug_build(texts)
            yield from (_Reading(keep_ndebug=not debug_first), _Reading(keep_ndebug=debug_first))
        else:
            yield _Reading()
        if self.source.build.assert_macros or any(map(macros.assert_names, texts)):
            yield _Reading(own_macros=False)
        if self.flags.standard is None:
            yield _Reading(standard="gnu2x")
            yield _Reading(standard="gnu89")

    def _flags(self, reading: _Reading) -> Flags:
        standard = reading.standard or self.flags.standard
        defined = [*(_C23_KEYWORDS if standard and standard.endswith("2x") else ()), *self.flags.macros]
        for index, macro in enumerate(defined):
            name, _, value = macro[2:].partition("=")
            if macro.startswith("-D") and name in self.overrides:
                defined[index] = f"-D{name}={macros.literal_like(value, self.overrides[name])}"
        return replace(self.flags, standard=standard, macros=defined if reading.keep_ndebug else [*defined, "-UNDEBUG"])

    def _edited(self, reading: _Reading) -> dict[str, File]:
        names = {name for file in self.files.values() for name in macros.assert_names(file.text)}
        edited = {}
        for path, file in self.files.items():
            text = macros.override(file.text if reading.keep_ndebug else _NDEBUG.sub("", file.text), self.overrides)
            if reading.own_macros:
                text = macros.switch_on_assertions(text, self.nonce, self.source.build.assert_macros, names)
            edited[path] = replace(file, text=text)
        return edited

    def _attempt(self, copy: Mirror, file: File) -> Translation:
        rejected: dict[int, str] = {}
        output = self._preprocess(copy, file, rejected)
        if _forgot_assert_h(output.text):  # gcc only warns, and its claims would pass unchecked
            output = self._preprocess(copy, file, rejected, "-include", "assert.h")
        if self.source.path != self.path:
            output.text = _up_to_the_end_of(self.path, output.text)
        if f"{self.nonce}_dormant" in output.text:
            dormant = [name for name, macro in output.macros.items() if f"{self.nonce}_dormant" in macro.body]
            state = debug_asserts.state_kept_for((file.text for file in self.files.values()), dormant)
            output.text = debug_asserts.wake(output.text, self.nonce, state)
        try:
            return self._fit(copy, output, rejected)
        except DoesNotCompile as failure:
            names = {found[1] if (found := _UNDECLARED.fullmatch(error.message)) else "" for error in failure.errors}
            if "" in names or not names <= self._left_to_the_build():
                raise
        # Such as a version number. Only the runs that use it are lost.
        unknown = re.compile(rf"{LITERAL}|\b({'|'.join(names)})\b")
        output.text = unknown.sub(
            lambda use: f'{self.nonce}_unconfigured("{use[1]}")' if use[1] else use[0], output.text
        )
        return self._fit(copy, output, rejected)

    def _left_to_the_build(self) -> set[str]:
        templates = [path for path in tree.listing(self.source.root).paths if path.endswith(_TEMPLATES)]
        texts = (includes.read_file(self.source, path).text for path in templates)
        return {name for text in texts for name in re.findall(r"(?:define|undef|AC_DEFINE\w*)[\s(\[]+(\w+)", text)}

    def _fit(self, copy: Mirror, output: Preprocessed, rejected: dict[int, str]) -> Translation:
        texts = {path: file.text for path, file in self.files.items()}
        numbered, assertions = asserts.number_assertions(output.text, self.nonce, output.macros, texts)
        lines = {number: insertion.line for number, insertion in enumerate(self.wanted)}
        text, lifted = insertions.lift(numbered, self.nonce, lines)
        clean = Clean(text)
        translation = Translation(
            self.path,
            copy.flags,
            self.nonce,
            clean,
            assertions,
            constants=macros.constants(
                {name: macro for name, macro in output.macros.items() if name not in {*output.redefined, *_NOT_OWN}}
            ),
            headers=tuple(path for path in output.headers if path != self.path),
            pragmas=tuple(output.hazards),
            weakened=tuple(output.weakened),
        )
        if structure.nesting(clean.code) > MAX_NESTING:
            raise InputError(f"{self.path} nests brackets more than {MAX_NESTING} deep, which is the limit")
        fitter = insertions.Fitter(text, clean.items if lifted else (), self.nonce, copy.flags.machine)
        fitted = []
        for insertion in lifted:
            try:
                fitted.append(fitter.fit(insertion))
            except predicates.Rejected as reason:
                rejected[insertion.number] = str(reason)
        for number in lines.keys() - {insertion.number for insertion in lifted}:
            rejected.setdefault(number, f"line {lines[number]} is not compiled: the preprocessor leaves it out")
        return checked(replace(translation, fitted=fitted).without(rejected), self.clock)

    def _preprocess(self, copy: Mirror, file: File, rejected: dict[int, str], *options: str) -> Preprocessed:
        expanded = {}
        for number, insertion in enumerate(self.wanted):
            try:
                expanded[number] = (insertion.line, *predicates.expand(insertion, number, self.nonce))
            except predicates.Rejected as reason:
                rejected[number] = str(reason)
        while True:
            if expanded:
                carried = {number: each for number, each in expanded.items() if number not in rejected}
                text = insertions.carry(file.text, as_operand(self.path), self.nonce, carried, rejected)
                copy.write(self.path, replace(file, text=text))
            finished, errors = copy.run("-E", "-dD", *options)
            if not errors:
                return regularize(finished.stdout.decode("latin-1"))
            blamed = blame(errors, self.nonce)
            if blamed.keys() <= rejected.keys():
                raise DoesNotCompile(errors)
            rejected |= blamed


def _forgot_assert_h(text: str) -> bool:
    if not re.search(r"assert(?<![\w.>]assert)\s*\(", text):
        return False
    found = structure.items(structure.code_only(text))
    return any("assert" in item.mentions for item in found) and not any("assert" in item.names for item in found)


def _up_to_the_end_of(header: str, text: str) -> str:
    markers, name = list(MARKER.finditer(text)), quote(header)
    last = max((index for index, found in enumerate(markers) if found[2] == name), default=None)
    if last is None:
        raise InputError(f"nothing of {header} is compiled")
    return text[: markers[last + 1].start()] if last + 1 < len(markers) else text
