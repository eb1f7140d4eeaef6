"""One shell command, for the project's root, that shows a failure with nothing but gcc."""

import ctypes
import posixpath
import re
import shlex
from functools import cache

from bot.c import ir
from bot.c.instrument import predicates
from bot.c.source import Insertion, Source
from bot.verify.native import toolchain
from bot.verify.native.runs import Fault, Input, Run

_SANITIZER_FOR = {
    "null-pointer": "null",
    "signed-overflow": "signed-integer-overflow",
    "division-by-zero": "integer-divide-by-zero",
    "bad-shift": "shift",
}
# Each allocator's parameters, and the arguments that pass them on.
_ALLOCATORS = {
    "malloc": ("size_t n", "n"),
    "calloc": ("size_t m, size_t n", "m, n"),
    "realloc": ("void *p, size_t n", "p, n"),
    "aligned_alloc": ("size_t m, size_t n", "m, n"),
    "strdup": ("char *s", "s"),
    "strndup": ("char *s, size_t n", "s, n"),
}
_CLOCK = (  # as in runtime/library.h
    "long __wrap_time(long *t) { static long n; long now = 1700000000 + n++ / 1000; return t ? *t = now : now; }"
)
_EACH = "long long i, n_ = 0, end_ = (hi); for (i = (lo); i < end_"
_QUANTIFIERS = {
    "FORALL": f"({{ {_EACH} && !n_; i++) n_ = !(p); !n_; }})",
    "EXISTS": f"({{ {_EACH} && !n_; i++) n_ = !!(p); n_; }})",
    "COUNT": f"({{ {_EACH}; i++) n_ += !!(p); n_; }})",
}
_PRINTF_ESCAPES = {ord("\n"): "\\n", ord("\\"): "\\\\", ord("%"): "%%"}


def reproduce_command(
    program: ir.Program,
    source: Source,
    run: Run | Input,
    shown: int | Fault,
    test: str | None = None,
    insertion: Insertion | None = None,
) -> str:
    """`shown` is a claim's index or a defect. Given the whole run, it also gets past assertions that fail earlier.

    An inserted claim is checked in a copy of its file; `insertion` supplies its helpers.
    """
    input = run.input if isinstance(run, Run) else run
    claim = program.claims[shown] if isinstance(shown, int) else None
    called = {name for names in program.calls.values() for name in names} - program.functions.keys()
    called |= set(re.findall(r"\b(?:__builtin_)?(\w+alloc)\(", test or ""))
    steps = ["d=$(mktemp -d)"]
    flags = _build_flags(program) + _sanitizer_flags(shown) + _link_flags(program, called)
    files = [_word(unit.path) for unit in program.units]
    included = f"./{program.units[0].path}"

    if isinstance(shown, int) and claim and claim.origin != "assert":
        steps.append(_copy_with_check(program, source, shown, insertion))
        flags += ["-iquote", _word(posixpath.dirname(claim.at.path) or ".")]
        files[0], included = "$d/checked.c", "checked.c"
    if test is not None:
        own_file = ("#define main own_main", f'#include "{included}"', "#undef main")
        steps.append(_write("test.c", *own_file, *test.splitlines()))
        flags += ["-iquote", "."]
        files[0] = "$d/test.c"
    if _needs_own_assert(program, source, run, shown):
        steps.append(_write("assert.h", *_reporting_assert(claim)))
        flags.append("-I$d")
    if wrappers := _wrappers(called, input):
        steps.append(_write("wrap.c", *wrappers.values()))
        files.append("$d/wrap.c")
        flags.append("-Wl," + ",".join(f"--wrap={name}" for name in wrappers if name))
    steps.append(" ".join(["gcc -g -w", *flags, *files, "-lm -o $d/a.out"]))

    options = [toolchain.ASAN_OPTIONS] if called & _ALLOCATORS.keys() else []
    options += [toolchain.STACK_AFTER_RETURN] if isinstance(shown, Fault) and "lifetime" in shown.message else []
    setting = ["env -i"] if "getenv" in called else []
    setting += [f"ASAN_OPTIONS={':'.join(options)}"] if options else []
    steps.append(" ".join([_printf(input.stdin), "|", *setting, "$d/a.out", *map(_argument, input.argv)]))
    return " && ".join(steps)


def _build_flags(program: ir.Program) -> list[str]:
    each = dict.fromkeys(unit.preprocessor_flags for unit in program.units)
    flags = [flag for flags in each for flag in flags if flag.partition("=")[0] != "-DNDEBUG"]
    return [shlex.quote(flag) for flag in flags + toolchain.language_flags(program, program.units[0])]


def _link_flags(program: ir.Program, called: set[str]) -> list[str]:
    flags = ["-no-pie"]  # older sanitizers crash at random in a position-independent program on newer kernels
    unseen_data = any(each.initializer is None and not each.system for each in program.globals.values())
    if unseen_data or not all(map(_is_in_libc, called)):  # the run never touches them
        flags.append("-Wl,--unresolved-symbols=ignore-all")
    if any("__fb_main" in unit.text for unit in program.units[1:]):  # the first `main` wins
        flags.append("-Wl,--allow-multiple-definition")
    return flags


def _sanitizer_flags(shown: int | Fault) -> list[str]:
    if not isinstance(shown, Fault):
        return ["-fsanitize=address"]
    extra = "bounds-strict" if shown.message.startswith("index ") else _SANITIZER_FOR.get(shown.kind)
    return [f"-fsanitize=address,{extra}", "-fno-sanitize-recover"] if extra else ["-fsanitize=address"]


def _needs_own_assert(program: ir.Program, source: Source, run: Run | Input, shown: int | Fault) -> bool:
    """The usual `assert` stops at the first failure, and does nothing in a file that defines NDEBUG."""
    failed = run.failed if isinstance(run, Run) else ()
    earlier = failed[: failed.index(shown)] if isinstance(shown, int) and shown in failed else failed
    if any(program.claims[claim].origin == "assert" for claim in earlier):
        return True
    return isinstance(shown, int) and bool(re.search(r"#\s*define\s+NDEBUG\b", _text_of(source)))


def _reporting_assert(claim: ir.Claim | None) -> list[str]:
    report = '__builtin_printf("%s:%d: Assertion %s failed.\\n", __FILE__, __LINE__, #e)'
    if claim and claim.origin == "assert":
        report += f", __LINE__ >= {claim.at.line} && __LINE__ <= {claim.end_line} ? __builtin_exit(1) : (void)0"
    return [
        "#undef assert",
        f"#define assert(e) ((e) ? (void)0 : (void)({report}))",
        "#define static_assert _Static_assert",
    ]


def _copy_with_check(program: ir.Program, source: Source, number: int, insertion: Insertion | None) -> str:
    claim, unit = program.claims[number], program.units[0]
    path, line = claim.at.path, claim.at.line
    # The helpers become nested functions, which cannot be static.
    helpers = re.sub(r"(^|[\n}])\s*(?:(?:static|inline)\s+)+", r"\1", insertion.helpers if insertion else "")
    words = set(re.findall(r"\w+", f"{claim.predicate} {helpers}"))
    macros = [f"#define {name}(i, lo, hi, p) {body}" for name, body in _QUANTIFIERS.items() if name in words]
    for name, meaning in predicates.standard_names(unit.flags).items():
        if name in words and not re.search(rf"\b{name}\b", unit.text):
            macros += [f"#ifndef {name}", f"#define {name} {meaning}", "#endif"]
    message = _c_string(f"{path}:{line}: {claim.predicate} does not hold")
    check = [*helpers.splitlines(), f"if (!({claim.predicate})) {{ __builtin_puts({message}); __builtin_exit(1); }}"]
    unbraced = f"if ((__fb_enter({number})" in unit.text
    additions = [(line, [*macros, *(["if (({", *check, "0; })) {} else"] if unbraced else ["{", *check, "}"])])]

    if kept := sorted(set(re.findall(r"\bOLD\s*\(\s*(\w+)", claim.predicate))):
        start = program.functions[claim.function].at.line
        head = _text_of(source).split("\n")[start - 1 : line - 1]
        entry = start + 1 + next((offset for offset, code in enumerate(head) if "{" in code), len(head) - 1)
        copies = [f"__typeof__({v}) old_{v}; __builtin_memcpy(&old_{v}, &{v}, sizeof old_{v});" for v in kept]
        additions.insert(0, (entry, ["#define OLD(v) old_##v", *copies]))

    parts, copied = [_lines(f"#line 1 {_c_string(path)}")], 1
    for above, code in additions:
        parts += [f"sed -n {copied},{above - 1}p {_word(path)}"] if above > copied else []
        parts.append(_lines(*code, f"#line {above}"))
        copied = above
    return f"{{ {'; '.join(parts)}; tail -n +{copied} {_word(path)}; }} >$d/checked.c"


def _text_of(source: Source) -> str:
    return source.overlay.get(source.path) or (source.root / source.path).read_text("latin-1")


def _wrappers(called: set[str], input: Input) -> dict[str, str]:
    """C definitions by the function that they wrap; those under the empty name come first."""
    wrappers = {}
    if input.failed_allocation is not None and called & _ALLOCATORS.keys():
        wrappers[""] = "typedef __SIZE_TYPE__ size_t; static long count;"
        for name in sorted(called & _ALLOCATORS.keys()):
            parameters, arguments = _ALLOCATORS[name]
            wrappers[name] = (
                f"void *__real_{name}({parameters}); void *__wrap_{name}({parameters}) "
                f"{{ return ++count == {input.failed_allocation} ? 0 : __real_{name}({arguments}); }}"
            )
    return wrappers | ({"time": _CLOCK} if "time" in called else {})


@cache
def _is_in_libc(name: str) -> bool:
    return name.startswith("__") or name == "atexit" or hasattr(ctypes.CDLL("libm.so.6"), name)


def _word(path: str) -> str:
    return shlex.quote(f"./{path}" if path.startswith(("-", "@")) else path)


def _c_string(text: str) -> str:
    return '"' + re.sub(r'["\\?]', r"\\\g<0>", text).replace("\n", "\\n") + '"'


def _lines(*lines: str) -> str:
    return shlex.join(["printf", "%s\\n", *lines])


def _write(name: str, *lines: str) -> str:
    return f"{_lines(*lines)} >$d/{name}"


def _printf(data: bytes) -> str:
    escaped = "".join(_PRINTF_ESCAPES.get(byte, chr(byte) if 32 <= byte < 127 else f"\\{byte:03o}") for byte in data)
    return f"printf {'-- ' * escaped.startswith('-')}{shlex.quote(escaped)}"


def _argument(data: bytes) -> str:
    if all(32 <= byte < 127 for byte in data):
        return shlex.quote(data.decode())
    text = data.rstrip(b"\n")  # command substitution drops newlines at the end
    return f'"$({_printf(text)})"' + (shlex.quote("\n" * (len(data) - len(text))) if text != data else "")
