"""One file taken through gcc: preprocessed, with its claims in place, and known to compile."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from bot.c import claims, gcc, includes, insertions, ir, macros, predicates, skeleton
from bot.c.flags import Flags, as_operand, flags_for
from bot.c.includes import File
from bot.c.lines import marker
from bot.c.mirror import Mirror, Missing, mirror, without_line_directives
from bot.c.preprocessed import Preprocessed, regularize
from bot.c.source import Insertion, Source
from bot.errors import InputError

MAX_NESTING = 256

# gcc 12 knows C23's syntax, but not yet its keywords.
_C23_KEYWORDS = (
    *("-Dbool=_Bool", "-Dtrue=1", "-Dfalse=0", "-Dnullptr=((void *)0)", "-Dstatic_assert=_Static_assert"),
    *("-Dalignas=_Alignas", "-Dalignof=_Alignof", "-Dthread_local=_Thread_local", "-Dtypeof=__typeof__"),
)
_NDEBUG = re.compile(r"^[ \t]*#[ \t]*define[ \t]+NDEBUG\b(?:[ \t]+\w+)?", re.MULTILINE)
_HAZARD = re.compile(
    r"__attribute(?:__)?\s*\(\((?:[^()]|\([^()]*\))*?\b_*"
    r"(constructor|destructor|alias|weakref|weak|ifunc|section|optimize|scalar_storage_order)_*\b"
    r"|\bgnu\s*::\s*_*(constructor|destructor|alias|weakref|weak|ifunc|section)"
)
# Warnings that mean an inserted claim does not say what its author thought.
_STRICT_IN_INSERTIONS = ("implicit-function-declaration", "implicit-int", "int-conversion", "return-type")


@dataclass(frozen=True)
class Translation:
    path: str
    flags: Flags
    nonce: str  # starts every name that we add; the user's code cannot hold it, being what it is the hash of
    clean: str  # without the insertions
    assertions: Sequence[ir.Claim] = ()
    fitted: Sequence[insertions.Fitted] = ()
    rejected: Mapping[int, str] = field(default_factory=dict)  # by the insertion's place in the request
    constants: Mapping[str, int] = field(default_factory=dict)
    headers: tuple[str, ...] = ()
    pragmas: tuple[str, ...] = ()

    @cached_property
    def code(self) -> str:
        return skeleton.code_only(self.clean)

    @cached_property
    def items(self) -> list[skeleton.Item]:
        return skeleton.items(self.code)

    @property
    def hazards(self) -> list[str]:
        found = [*self.pragmas, *(f"the {a or b} attribute" for a, b in _HAZARD.findall(self.code))]
        if any(item.body is None and re.search(r"\b_*asm_*\s*\(", item.code) for item in self.items):
            found.append("assembly outside a function")
        return [f"{hazard} in {self.path}" for hazard in dict.fromkeys(found)]

    def text(self, *, for_checking: bool = False) -> str:
        """Claims are numbered by names, which `load` replaces."""
        hooks = f"void {self.nonce}_claim(int, int); int {self.nonce}_enter(int);"
        body = insertions.insert(self.clean, self.path, self.nonce, self.fitted, for_checking=for_checking)
        return f"{marker('<built-in>', 1, system=True)}{hooks} void __fb_trip(int, unsigned long);\n{body}"

    def without(self, rejected: Mapping[int, str]) -> "Translation":
        kept = [insertion for insertion in self.fitted if insertion.number not in rejected]
        return replace(self, fitted=kept, rejected={**self.rejected, **rejected})


@dataclass(frozen=True)
class _Reading:
    """One way to build a file. Later ones are tried only when those before do not compile."""

    own_macros: bool = True  # switch on the project's own assert macros
    keep_ndebug: bool = True  # an assertion may use what only a debug build declares
    standard: str | None = None


def translate(
    source: Source, wanted: Sequence[Insertion], overrides: Mapping[str, int], clock: gcc.Clock
) -> Translation:
    """Raises InputError when the file does not compile."""
    if includes.leaves_project(source.path):
        raise InputError(f"{source.path} is outside the project")
    computed: list[str] = []
    while True:
        flags = flags_for(source)
        files = includes.gather(source, flags, computed)
        try:
            return _Translator(source, flags, files, wanted, overrides, clock).translate()
        except Missing as missing:  # a macro may have put its name together
            if missing.header in computed or not includes.candidates(source, missing.header):
                raise
            computed.append(missing.header)


class _DoesNotCompile(Exception):
    def __init__(self, errors: Sequence[gcc.Error]) -> None:
        self.errors = errors


class _Translator:
    def __init__(
        self,
        source: Source,
        flags: Flags,
        files: Mapping[str, File],
        wanted: Sequence[Insertion],
        overrides: Mapping[str, int],
        clock: gcc.Clock,
    ) -> None:
        self.source, self.flags, self.wanted, self.overrides, self.clock = source, flags, wanted, overrides, clock
        self.files = {path: replace(file, text=without_line_directives(file.text)) for path, file in files.items()}
        everything = ascii((source.path, source.build, flags, files, wanted, sorted(overrides.items())))
        self.nonce = f"fb{hashlib.sha256(everything.encode()).hexdigest()[:24]}"

    def translate(self) -> Translation:
        failures = []
        for reading in self._readings():
            with mirror(self.source, self._flags(reading), self._edited(reading), self.clock) as copy:
                copy.switch_on_assert(self.nonce)
                try:
                    return self._attempt(copy, self._edited(reading)[self.source.path])
                except _DoesNotCompile as failure:
                    failures.append(failure.errors)
                    if isinstance(error := copy.failure(failure.errors), Missing) and len(failures) == 1:
                        raise error from None
        # gcc says it best of the file as it was written, with true columns and the lines quoted.
        with mirror(self.source, self._flags(_Reading()), self.files, self.clock) as copy:
            errors = copy.run("-fsyntax-only", "-UNDEBUG")[1] or failures[0]
            raise copy.failure([replace(e, shown=e.shown.replace(self.nonce, "__fb")) for e in errors])

    def _readings(self) -> Iterator[_Reading]:
        yield _Reading()
        texts = [file.text for file in self.files.values()]
        if any("NDEBUG" in macro for macro in self.flags.macros) or any(map(_NDEBUG.search, texts)):
            yield _Reading(keep_ndebug=False)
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
        texts = {path: file.text for path, file in self.files.items()}
        numbered, assertions = claims.number_assertions(output.text, self.nonce, output.macros, texts)
        lines = {number: insertion.line for number, insertion in enumerate(self.wanted)}
        clean, lifted = insertions.lift(numbered, self.nonce, lines)
        translation = Translation(
            self.source.path,
            copy.flags,
            self.nonce,
            clean,
            assertions,
            constants=macros.constants(
                {name: macro for name, macro in output.macros.items() if name not in {*output.redefined, *_NOT_OWN}}
            ),
            headers=tuple(path for path in output.headers if path != self.source.path),
            pragmas=tuple(output.hazards),
        )
        if skeleton.nesting(translation.code) > MAX_NESTING:
            raise InputError(f"{self.source.path} nests brackets more than {MAX_NESTING} deep, which is the limit")
        fitter = insertions.Fitter(clean, translation.items if lifted else (), self.nonce, copy.flags.machine)
        fitted = []
        for insertion in lifted:
            try:
                fitted.append(fitter.fit(insertion))
            except predicates.Rejected as reason:
                rejected[insertion.number] = str(reason)
        for number in lines.keys() - {insertion.number for insertion in lifted}:
            rejected.setdefault(number, f"line {lines[number]} is not compiled: the preprocessor leaves it out")
        return self._checked(replace(translation, fitted=fitted).without(rejected))

    def _preprocess(self, copy: Mirror, file: File, rejected: dict[int, str]) -> Preprocessed:
        expanded = {}
        for number, insertion in enumerate(self.wanted):
            try:
                expanded[number] = (insertion.line, *predicates.expand(insertion, number, self.nonce))
            except predicates.Rejected as reason:
                rejected[number] = str(reason)
        while True:
            if expanded:
                carried = {number: each for number, each in expanded.items() if number not in rejected}
                text = insertions.carry(file.text, as_operand(self.source.path), self.nonce, carried, rejected)
                copy.write(self.source.path, replace(file, text=text))
            finished, errors = copy.run("-E", "-dD")
            if not errors:
                return regularize(finished.stdout.decode("latin-1"))
            blamed = self._blame(errors)
            if blamed.keys() <= rejected.keys():
                raise _DoesNotCompile(errors)
            rejected |= blamed

    def _checked(self, translation: Translation) -> Translation:
        """Drops the insertions that do not compile."""
        while errors := self._errors(translation):
            blamed = {number: why for number, why in self._blame(errors).items() if number not in translation.rejected}
            own = [error for error in errors if not insertions.CARRIER.fullmatch(error.path)]
            if own and (not translation.fitted or (own := self._errors(replace(translation, fitted=())))):
                raise _DoesNotCompile(own)
            translation = translation.without(blamed or self._culprit(translation, errors[0]))
        return translation

    def _culprit(self, translation: Translation, error: gcc.Error) -> dict[int, str]:
        """The first insertion that makes the file's own code fail to compile."""
        good, bad = 0, len(translation.fitted)
        while bad - good > 1:
            middle = (good + bad) // 2
            fails = self._errors(replace(translation, fitted=translation.fitted[:middle]))
            good, bad = (good, middle) if fails else (middle, bad)
        return {translation.fitted[good].number: f"with it the file does not compile: {self._plain(error.message)}"}

    def _errors(self, translation: Translation) -> list[gcc.Error]:
        text = re.sub(rf"{self.nonce}_asserted\d+", "0", translation.text(for_checking=True))
        strict = "".join(f'#pragma GCC diagnostic error "-W{name}"\n' for name in _STRICT_IN_INSERTIONS)
        text = re.sub(
            r'^# \d+ "<insertion \d+>".*\n.*\n',
            lambda found: f"#pragma GCC diagnostic push\n{strict}{found[0]}#pragma GCC diagnostic pop\n",
            text,
            flags=re.MULTILINE,
        )
        options = ["-fsyntax-only", "-fno-diagnostics-show-caret", *([] if translation.fitted else ["-w"])]
        command = [*options, *translation.flags.for_compiler(), "-xcpp-output", "-"]
        return gcc.errors_in(gcc.run(command, self.clock, cwd=Path("/"), stdin=text.encode()))

    def _blame(self, errors: Sequence[gcc.Error]) -> dict[int, str]:
        carriers = ((insertions.CARRIER.fullmatch(error.path), error) for error in reversed(errors))
        return {int(found[1]): f"error: {self._plain(error.message)}" for found, error in carriers if found}

    def _plain(self, message: str) -> str:
        return re.sub(rf"{self.nonce}_(?:helper\d+_|old\d+_)?| \[-Werror=[\w-]+\]", "", message)


_NOT_OWN = ("true", "false", "__NO_CTYPE", "_REENTRANT")
