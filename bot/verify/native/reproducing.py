"""One shell command, for the project's root, that shows a failure with nothing but gcc."""

import ctypes
import posixpath
import re
import shlex
from collections.abc import Sequence
from functools import cache

from bot.c import ir
from bot.c.instrument import predicates
from bot.c.source import Insertion, Source
from bot.verify.native import shell, toolchain
from bot.verify.native.oracle_commands import SHOWN, Oracle, oracle_for
from bot.verify.native.runs import Fault, Input, Run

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


def reproduce_command(
    program: ir.Program,
    source: Source,
    run: Run | Input,
    shown: int | Fault,
    test: str | None = None,
    insertion: Insertion | None = None,
) -> str:
    """`shown` is a claim's index or a defect. Given the whole run, it also gets past assertions that fail earlier.

    An inserted claim is checked in a copy of its file; `insertion` supplies its helpers. The command fails if the
    failure shows, and otherwise succeeds, whatever the program's own exit status.
    """
    input = run.input if isinstance(run, Run) else run
    claim = program.claims[shown] if isinstance(shown, int) else None
    oracle = oracle_for(shown) if isinstance(shown, Fault) else Oracle()
    build = _Build(program, oracle, test)
    included = f"./{program.units[0].path}"
    if isinstance(shown, int) and claim and claim.origin != "assert":
        build.steps.append(_copy_with_check(program, source, shown, insertion))
        build.flags += ["-iquote", shell.word(posixpath.dirname(claim.at.path) or ".")]
        build.files[0], included = "$d/checked.c", "checked.c"
    if test is not None:
        own_file = ("#define main own_main", f'#include "{included}"', "#undef main")
        build.steps.append(shell.write("test.c", *own_file, *test.splitlines()))
        build.flags += ["-iquote", "."]
        build.files[0] = "$d/test.c"
    if _needs_own_assert(program, source, run, shown):
        build.add_header("assert.h", _reporting_assert(claim))
    if isinstance(shown, Fault) and "lifetime" in shown.message:
        build.asan_options.append(toolchain.STACK_AFTER_RETURN)
    steps, start = build.finish(input)
    if oracle.fills:
        fills = " ".join(map(str, oracle.fills))
        show = f'echo "With unset bytes as $fill:"; {{ {start}; echo "exit status $?"; }} | tee $d/$fill.out'
        same = (f"cmp -s $d/{oracle.fills[0]}.out $d/{fill}.out" for fill in oracle.fills[1:])
        return " && ".join([*steps, f"for fill in {fills}; do {show}; done", *same])
    return " && ".join([*steps, f"{{ {start}{' >/dev/null' * oracle.silent}; [ $? != {SHOWN} ]; }}"])


def output_command(program: ir.Program, input: Input) -> str:
    """Prints what the program prints on an input, and then its exit status."""
    steps, start = _Build(program, Oracle(flags=()), None).finish(input)
    return " && ".join([*steps, f'{{ {start}; echo "exit status $?"; }}'])


class _Build:
    """The steps of a command that make `$d/a.out`."""

    def __init__(self, program: ir.Program, oracle: Oracle, test: str | None) -> None:
        self.oracle = oracle
        self.called = {name for names in program.calls.values() for name in names} - program.functions.keys()
        self.called |= set(re.findall(r"\b(?:__builtin_)?(\w+alloc)\(", test or ""))
        self.steps = ["d=$(mktemp -d)"]
        self.flags = [*_build_flags(program, not oracle.fills), *oracle.flags, *_link_flags(program, self.called)]
        self.files = [shell.word(unit.path) for unit in program.units]
        self.asan_options = [f"exitcode={SHOWN}"]
        self.asan_options += [toolchain.ASAN_OPTIONS] if self.called & _ALLOCATORS.keys() else ["detect_leaks=0"]
        if program.reading.generated:
            self.steps.append(program.reading.shell_setup("$d").removesuffix(" && "))
            self.flags.append("-I$d")
        if oracle.string_h:
            self.add_header("string.h", oracle.string_h)
        if oracle.checker:
            self.steps += [shell.write("check.c", *oracle.checker), "gcc -w -c $d/check.c -o $d/check.o"]
            self.files.append("$d/check.o")

    def add_header(self, name: str, lines: Sequence[str]) -> None:
        self.steps.append(shell.write(name, *lines))
        self.flags += [] if "-I$d" in self.flags else ["-I$d"]

    def finish(self, input: Input) -> tuple[list[str], str]:
        """All the steps, and the pipeline that then starts the program on the input."""
        if wrappers := _wrappers(self.called, input):
            self.steps.append(shell.write("wrap.c", *wrappers.values()))
            self.files.append("$d/wrap.c")
            self.flags.append("-Wl," + ",".join(f"--wrap={name}" for name in wrappers if name))
        self.steps.append(" ".join(["gcc -g -w", *self.flags, *self.files, "-lm -o $d/a.out"]))
        setting = ["env -i"] if "getenv" in self.called else []
        if any(flag.startswith("-fsanitize=address") for flag in self.flags):
            setting.append(f"ASAN_OPTIONS={':'.join(self.asan_options)}")
        start = " ".join([*setting, *self.oracle.environment, "$d/a.out", *map(shell.argument, input.argv)])
        start = f"(cd $d/run && exec {'env ' * (setting[:1] != ['env -i'])}{start})" if input.files else start
        return self.steps + _input_files(input), f"{shell.printf(input.stdin)} | {start}"


def _input_files(input: Input) -> list[str]:
    """They go in a folder of their own, beside links to the project's files, so the project is left as it is."""
    if not input.files:
        return []
    paths = [path.decode("latin-1") for path, _ in input.files]
    folders = dict.fromkeys(posixpath.dirname(path) for path in paths)
    return [
        "mkdir -p " + " ".join(f"$d/run/{shlex.quote(folder) if folder else ''}" for folder in folders),
        *(
            f"{shell.printf(content)} >$d/run/{shlex.quote(path)}"
            for path, (_, content) in zip(paths, input.files, strict=True)
        ),
        '{ ln -s "$PWD"/* $d/run 2>/dev/null || true; }',
    ]


def _build_flags(program: ir.Program, patterned: bool) -> list[str]:
    each = dict.fromkeys(unit.preprocessor_flags for unit in program.units)
    flags = [flag for flags in each for flag in flags if flag.partition("=")[0] != "-DNDEBUG"]
    return [shlex.quote(flag) for flag in flags + toolchain.language_flags(program, program.units[0], patterned)]


def _link_flags(program: ir.Program, called: set[str]) -> list[str]:
    flags = ["-no-pie"]  # older sanitizers crash at random in a position-independent program on newer kernels
    unseen_data = any(each.initializer is None and not each.system for each in program.globals.values())
    if unseen_data or not all(map(_is_in_libc, called)):  # the run never touches them
        flags.append("-Wl,--unresolved-symbols=ignore-all")
    if any("__fb_main" in unit.text for unit in program.units[1:]):  # the first `main` wins
        flags.append("-Wl,--allow-multiple-definition")
    return flags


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
        report += f", __LINE__ >= {claim.at.line} && __LINE__ <= {claim.end_line} ? __builtin_exit({SHOWN}) : (void)0"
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
    message = shell.c_string(f"{path}:{line}: {claim.predicate} does not hold")
    check = [
        *helpers.splitlines(),
        f"if (!({claim.predicate})) {{ __builtin_puts({message}); __builtin_exit({SHOWN}); }}",
    ]
    unbraced = f"if ((__fb_enter({number})" in unit.text
    additions = [(line, [*macros, *(["if (({", *check, "0; })) {} else"] if unbraced else ["{", *check, "}"])])]

    if kept := sorted(set(re.findall(r"\bOLD\s*\(\s*(\w+)", claim.predicate))):
        start = program.functions[claim.function].at.line
        head = _text_of(source).split("\n")[start - 1 : line - 1]
        entry = start + 1 + next((offset for offset, code in enumerate(head) if "{" in code), len(head) - 1)
        copies = [f"__typeof__({v}) old_{v}; __builtin_memcpy(&old_{v}, &{v}, sizeof old_{v});" for v in kept]
        additions.insert(0, (entry, ["#define OLD(v) old_##v", *copies]))

    parts, copied = [shell.lines(f"#line 1 {shell.c_string(path)}")], 1
    for above, code in additions:
        parts += [f"sed -n {copied},{above - 1}p {shell.word(path)}"] if above > copied else []
        parts.append(shell.lines(*code, f"#line {above}"))
        copied = above
    return f"{{ {'; '.join(parts)}; tail -n +{copied} {shell.word(path)}; }} >$d/checked.c"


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
