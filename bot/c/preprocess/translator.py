"""Taking one file through gcc in one configuration, in whichever dialect it turns out to build."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from bot.c.instrument import asserts, debug_asserts, insertions, predicates
from bot.c.preprocess import choosing, missing
from bot.c.preprocess.compile_check import DoesNotCompile, blame, checked
from bot.c.preprocess.salvage import salvage
from bot.c.preprocess.staging import Mirror, Missing, mirror, without_line_directives
from bot.c.preprocess.translation_unit import Clean, Translation
from bot.c.project import builds, gcc, includes, tree
from bot.c.project.configuration import Configuration
from bot.c.project.flags import Flags, as_operand
from bot.c.project.includes import MADE, File, Includes
from bot.c.source import Insertion, Source
from bot.c.syntax import macros, structure
from bot.c.syntax.line_markers import MARKER, quote
from bot.c.syntax.normalize import Preprocessed, Trace, regularize
from bot.c.syntax.tokens import LITERAL
from bot.c.syntax.written import written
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
_IN_A_TEST = re.compile(r"^#error|missing binary operator|in #if|#include expects")
_TEMPLATES = (".h.in", ".h.cmake", ".h.cmake.in", "configure.ac")


@dataclass(frozen=True)
class _Dialect:
    """One way to build a file. Later ones are tried only when those before do not compile."""

    own_macros: bool = True  # switch on the project's own assert macros
    keep_ndebug: bool = True  # an assertion may use what only a debug build declares
    standard: str | None = None
    extensions: bool = False  # the C library's, which most builds ask for
    leaves_out: bool = False  # the functions that do not compile


@dataclass(frozen=True)
class Task:
    path: str
    entry: Source  # what gcc is given: the file, or one that includes it
    wanted: tuple[Insertion, ...]
    overrides: Mapping[str, int]
    configuration: Configuration = field(default_factory=Configuration)


class _NothingLeft(Exception):
    """Every function of the file needs a header that is missing."""


class Translator:
    def __init__(self, task: Task, computed: Sequence[str], clock: gcc.Clock) -> None:
        self.path, self.source, self.wanted, self.overrides = task.path, task.entry, task.wanted, task.overrides
        with clock.paused():  # it is done once for a whole project
            description = task.configuration.description(self.source)
        self.flags, self.clock = task.configuration.flags(self.source, description), clock
        self.includes = Includes(self.source, self.flags, computed, task.configuration, description)
        self.files = self.includes.files
        digest = hashlib.sha256(ascii((task.path, task.entry.build.assert_macros, self.flags)).encode())
        digest.update(ascii((task.wanted, task.overrides, self.includes.missing)).encode())
        for path, file in self.files.items():
            digest.update(f"{(path, file.encoding, file.problem, len(file.text))}{file.text}".encode(errors="replace"))
        self.nonce = f"fb{digest.hexdigest()[:24]}"
        self._stand_ins = missing.stand_ins(self.includes, self.nonce)
        self._standard_includes, self._stopped = "", False
        self._trace = Trace("")  # of the last run of the preprocessor

    def probe(self) -> choosing.Probe:
        files = {path: replace(file, text=without_line_directives(file.text)) for path, file in self.files.items()}
        with mirror(self.source, self._flags(_Dialect()), files | self._stand_ins, self.clock) as copy:
            finished, errors = copy.run("-E", "-dD", "-dI")
            if isinstance(error := copy.failure(errors), Missing):
                raise error
        return choosing.Probe(self.path, self.includes, Trace(finished.stdout.decode("latin-1")), errors)

    def translate(self) -> Translation:
        if self.path not in self.files:
            raise InputError(f"{self.source.path} does not include {self.path}")
        self.files = {path: replace(file, text=without_line_directives(file.text)) for path, file in self.files.items()}
        failures: list[Sequence[gcc.Error]] = []
        for dialect in self._dialects(failures):
            edited = self._edited(dialect)
            with mirror(self.source, self._flags(dialect), edited | self._stand_ins, self.clock) as copy:
                copy.switch_on_assert(self.nonce)
                try:
                    return self._attempt(copy, edited[self.path], dialect)
                except _NothingLeft:
                    break
                except DoesNotCompile as failure:
                    failures.append(failure.errors)
                    if isinstance(error := copy.failure(failure.errors), Missing) and len(failures) == 1:
                        raise error from None
        # gcc says it best of the file as it was written, with true columns and the lines quoted.
        with mirror(self.source, self._flags(_Dialect()), self.files, self.clock) as copy:
            errors = copy.run("-fsyntax-only", "-UNDEBUG")[1] or (failures[0] if failures else ())
            raise copy.failure([replace(e, shown=e.shown.replace(self.nonce, "__fb")) for e in errors])

    def _dialects(self, failures: Sequence[Sequence[gcc.Error]]) -> Iterator[_Dialect]:
        texts = [file.text for file in self.files.values()]
        if any("NDEBUG" in macro for macro in self.flags.macros) or any(map(_NDEBUG.search, texts)):
            debug_first = debug_asserts.asserts_need_debug_build(texts)
            yield from (first := _Dialect(keep_ndebug=not debug_first), _Dialect(keep_ndebug=debug_first))
        else:
            yield (first := _Dialect())
        if re.match(r"#error(?!.*(C\d\d|_SOURCE|standard))", failures[0][0].message):
            return  # it takes another configuration, or another context
        if self.source.build.assert_macros or any(map(macros.assert_names, texts)):
            yield _Dialect(own_macros=False)
        if not any("_GNU_SOURCE" in text for text in (*self.flags.macros, texts[0])):
            yield replace(first, extensions=True)
        if self.flags.standard is None:
            yield _Dialect(standard="gnu2x")
            yield _Dialect(standard="gnu89")
        if self._is_our_doing(failures[0]) and not self._is_guessed():
            yield replace(first, leaves_out=True)

    def _is_guessed(self) -> bool:
        chosen = (f"{MADE}/{name}" for name in self.includes.chosen)
        return bool(self.includes.configuration.macros) or any(path in self._trace.paths for path in chosen)

    def _is_our_doing(self, errors: Sequence[gcc.Error]) -> bool:
        """Whether the errors may come from how we read the build, and not from a mistake in the code."""
        of_build = {word for text in builds.texts(self.source) for word in re.findall(r"\b[A-Z][A-Z\d]*_\w+", text)}
        return all(error.path.startswith(MADE) or of_build & set(re.findall(r"\w+", error.message)) for error in errors)

    def _flags(self, dialect: _Dialect) -> Flags:
        standard = dialect.standard or self.flags.standard
        defined = [*(_C23_KEYWORDS if standard and standard.endswith("2x") else ()), *self.flags.macros]
        defined += ["-D_GNU_SOURCE"] if dialect.extensions else []
        for index, macro in enumerate(defined):
            name, _, value = macro[2:].partition("=")
            if macro.startswith("-D") and name in self.overrides:
                defined[index] = f"-D{name}={macros.literal_like(value, self.overrides[name])}"
        return replace(self.flags, standard=standard, macros=defined if dialect.keep_ndebug else [*defined, "-UNDEBUG"])

    def _edited(self, dialect: _Dialect) -> dict[str, File]:
        names = {name for file in self.files.values() for name in macros.assert_names(file.text)}
        edited = {}
        for path, file in self.files.items():
            text = macros.override(file.text if dialect.keep_ndebug else _NDEBUG.sub("", file.text), self.overrides)
            if dialect.own_macros:
                text = macros.switch_on_assertions(text, self.nonce, self.source.build.assert_macros, names)
            edited[path] = replace(file, text=text)
        return edited

    def _attempt(self, copy: Mirror, file: File, dialect: _Dialect) -> Translation:
        rejected: dict[int, str] = {}
        output = self._preprocess(copy, file, rejected)
        if self._missing() and (lines := missing.likely_includes(self.files, self._trace.paths)):
            self._standard_includes = lines
            for path, stand_in in self._stand_ins.items():
                copy.write(path, replace(stand_in, text=lines + stand_in.text)) if path in self._trace.paths else None
            output = self._preprocess(copy, file, rejected)
        if _forgot_assert_h(output.text):  # gcc only warns, and its claims would pass unchecked
            output = self._preprocess(copy, file, rejected, "-include", "assert.h")
        if self.source.path != self.path:
            output.text = _up_to_the_end_of(self.path, output.text)
        if f"{self.nonce}_dormant" in output.text:
            dormant = [name for name, macro in output.macros.items() if f"{self.nonce}_dormant" in macro.body]
            state = debug_asserts.state_kept_for((file.text for file in self.files.values()), dormant)
            output.text = debug_asserts.wake(output.text, self.nonce, state)
        if self._missing() or self._is_guessed() or dialect.leaves_out:
            return self._fit(copy, output, rejected, leaves_out=True)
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

    def _missing(self) -> tuple[str, ...]:
        return tuple(self.includes.missing[path] for path in self._trace.paths if path in self._stand_ins)

    def _left_to_the_build(self) -> set[str]:
        templates = [path for path in tree.listing(self.source.root).paths if path.endswith(_TEMPLATES)]
        texts = (includes.read_file(self.source, path).text for path in templates)
        return {name for text in texts for name in re.findall(r"(?:define|undef|AC_DEFINE\w*)[\s(\[]+(\w+)", text)}

    def _fit(
        self, copy: Mirror, output: Preprocessed, rejected: dict[int, str], leaves_out: bool = False
    ) -> Translation:
        texts = {path: file.text for path, file in self.files.items()}
        numbered, assertions = asserts.number_assertions(output.text, self.nonce, output.macros, texts)
        lines = {number: insertion.line for number, insertion in enumerate(self.wanted)}
        text, lifted = insertions.lift(numbered, self.nonce, lines)
        clean, file = Clean(text), written(texts[self.path])
        if structure.nesting(clean.code) > MAX_NESTING:
            raise InputError(f"{self.path} nests brackets more than {MAX_NESTING} deep, which is the limit")
        skipped = map(file.lines_in, file.skipped(self._trace.lines_of(self.path)) if file.branches else ())
        translation = Translation(
            self.path,
            copy.flags,
            self.nonce,
            clean,
            assertions,
            constants=macros.constants(
                {name: macro for name, macro in output.macros.items() if name not in {*output.redefined, *_NOT_OWN}}
            ),
            headers=tuple(path for path in output.headers if path != self.path and path in self._own),
            pragmas=tuple(output.hazards),
            weakened=tuple(output.weakened),
            read=frozenset(self._trace.paths),
            missing=self._missing(),
            stopped=self._stopped,
            macros=output.macros,
            standard_includes=self._standard_includes,
            uncompiled=tuple((span[0], span[-1]) for span in skipped),
        )
        if leaves_out:
            translation, lifted = self._salvaged(translation, lifted, rejected)
        clean = translation.clean
        fitter = insertions.Fitter(clean.text, clean.items if lifted else (), self.nonce, copy.flags.machine)
        fitted = []
        for insertion in lifted:
            try:
                fitted.append(fitter.fit(insertion))
            except predicates.Rejected as reason:
                rejected[insertion.number] = str(reason)
        for number in lines.keys() - {insertion.number for insertion in lifted}:
            rejected.setdefault(number, f"line {lines[number]} is not compiled: the preprocessor leaves it out")
        translation = replace(translation, fitted=fitted).without(rejected)
        return translation if leaves_out and not fitted else checked(translation, self.clock)

    @property
    def _own(self) -> set[str]:
        return {path for path in self.files if not path.startswith(MADE)}

    def _salvaged(
        self, unit: Translation, lifted: list[insertions.Fitted], rejected: dict[int, str]
    ) -> tuple[Translation, list[insertions.Fitted]]:
        left = salvage(unit.clean, self.path, self.nonce, unit.flags, unit.missing, self.clock)
        own = [item for item in unit.clean.items if unit.clean.lines.locate(item.start).path == self.path]
        functions = [item for item in own if item.body is not None]
        if all(left.why_lost(item.start) for item in functions or own):
            if unit.missing and (own or not unit.uncompiled):
                raise _NothingLeft
            if left.unread:  # another configuration may do better
                first = left.unread[0]
                said = f"{first.function} cannot be read: {first.reason}"
                raise DoesNotCompile([gcc.Error(self.path, first.line, said, f"{self.path}:{first.line}: {said}")])
        for each in lifted:
            if reason := left.why_lost(each.offset):
                rejected[each.number] = f"its function was not read: {reason}"
        unit = replace(unit, clean=Clean(left.text), unread=left.unread, guessed=left.guessed, is_whole=left.is_whole)
        return unit, [replace(each, offset=left.moved(each.offset)) for each in lifted if each.number not in rejected]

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
            finished, errors = copy.run("-E", "-dD", "-dI", *options)
            output, blamed = finished.stdout.decode("latin-1"), blame(errors, self.nonce)
            self._trace = Trace(output)
            # An `#if` may test what a missing header defines. gcc takes it to be false, and goes on.
            if not blamed and all(self._missing() and _IN_A_TEST.search(error.message) for error in errors):
                self._stopped = bool(errors)
                return regularize(output)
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
