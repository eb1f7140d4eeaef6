"""All that it takes to show one report with gcc alone, and the same as one shell command."""

import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from bot.c.compilation import Compilation
from bot.scenarios.fuzzing.building import language_flags
from bot.scenarios.fuzzing.reports import Report, Where
from bot.scenarios.replay.facts import FactCheck
from bot.scenarios.replay.script import FAILING, Script
from bot.verify.native import shell

HANG_SECONDS = 1  # of CPU: far longer than the steps that the fuzzer allowed it
ASAN_OPTIONS = "detect_leaks=0:allocator_may_return_null=1:max_allocation_size_mb=16"
FILLS = {"pattern": 254, "zero": 0}  # of the stack, by gcc's name, and the byte for the heap

_SANITIZER_FOR = {
    "signed-overflow": "signed-integer-overflow",
    "division-by-zero": "integer-divide-by-zero",
    "bad-shift": "shift",
}
_HEADER_FOR = {"stdlib.h": r"\b(\w*alloc|free)\(", "string.h": r"\bmem(set|cpy)\(", "fcntl.h": r"\b(open|fcntl)\("}
_ALLOCATORS = {
    "malloc": ("size_t n", "n"),
    "calloc": ("size_t m, size_t n", "m, n"),
    "realloc": ("void *p, size_t n", "p, n"),
    "reallocarray": ("void *p, size_t m, size_t n", "p, m, n"),
    "aligned_alloc": ("size_t m, size_t n", "m, n"),
    "strdup": ("char *s", "s"),
    "strndup": ("char *s, size_t n", "s, n"),
}
_HELPERS = {
    "write_file": (
        'static void write_file(const char *path, const char *text, size_t size) { FILE *f = fopen(path, "w");'
        " fwrite(text, 1, size, f); fclose(f); }"
    ),
    "factbot_bytes": (
        "static void factbot_bytes(const void *p, size_t n, int is_text) {"
        ' if (!p) { printf("NULL"); return; } putchar(34);'
        " for (const unsigned char *c = p; n-- && (*c || !is_text); c++)"
        ' printf(*c == 10 ? "\\\\n" : *c == 34 || *c == 92 ? "\\\\%c" :'
        ' *c < 32 || *c > 126 ? "\\\\x%02x" : "%c", *c); putchar(34); }'
    ),
    "factbot_file": (
        'static void factbot_file(const char *path) { char text[16384]; fflush(NULL); FILE *f = fopen(path, "r");'
        " factbot_bytes(f ? text : 0, f ? fread(text, 1, sizeof text, f) : 0, 0); }"
    ),
}
_COUNT_BLOCKS = (
    "int __sanitizer_install_malloc_and_free_hooks(void (*)(void *, size_t), void (*)(void *));",
    "static int factbot_held; static void factbot_got(void *p, size_t n) { factbot_held++; }",
    "static void factbot_gave(void *p) { factbot_held--; }",
)
_COUNT_FILES = (
    "static int factbot_open(void) { int n = 0;"
    " for (int fd = 3; fd < 999; fd++) n += fcntl(fd, F_GETFD) >= 0; return n; }"
)
_COPIES = {
    "memcpy": "n",
    "memmove": "n",
    "memset": "n",
    "strncpy": "n",
    "strcpy": "strlen(s) + 1",
    "strcat": "strlen(to) + strlen(s) + 1",
}


@dataclass(frozen=True)
class Recipe:
    test: str
    compilation: Compilation
    files: tuple[str, ...]  # to link with
    shows_fault: bool  # rather than a result
    sanitizer: str = ""  # beside the one for addresses
    flags: tuple[str, ...] = ()  # further ones, for all files
    link_flags: tuple[str, ...] = ()
    headers: Mapping[str, str] = field(default_factory=dict)  # of ours, that stand in for the system's
    fact: FactCheck | None = None
    may_hang: bool = False
    compares_fills: bool = False  # it runs twice, with other bytes in unset memory, and must print the same
    is_output: bool = False  # the result is all that it prints, not its last line
    partial: Collection[str] = ()  # those of the files that one version lacks

    def command(self, *, verdict: bool = False) -> str:
        """With `verdict` it prints whether there was a fault, and succeeds either way."""
        before, flags = self.compilation.for_shell("$d")
        steps = [f"d=$(mktemp -d) && {before}{shell.write('test.c', *self.test.splitlines())}"]
        steps += [shell.write(name, *text.splitlines()) for name, text in self.headers.items()]
        steps += self.fact.shell_steps() if self.fact else []
        files = [self._file(path) for path in self.files]
        checks = [
            f"-fsanitize=address{',' * bool(self.sanitizer)}{self.sanitizer}",
            *["-fno-sanitize-recover"] * bool(self.sanitizer),
        ]
        checks = (
            checks if self.shows_fault and not self.compares_fills else ["-fsanitize=address"] * self.compares_fills
        )
        own = ["-I$d"] * bool(self.headers) + (self.fact.shell_flags() if self.fact else []) + ["-iquote ."]
        words = ["gcc -g -w -no-pie -fcommon", *language_flags(), *checks, *own, flags, *map(shlex.quote, self.flags)]
        build = " ".join(filter(None, [*words, "$d/test.c", *files, *self.link_flags, "-lm -o $d/test"]))
        if self.compares_fills:
            for name, byte in FILLS.items():
                steps += [
                    build.replace("=pattern", f"={name}"),
                    f"{name}=$(cd $d && ASAN_OPTIONS={options_for(byte)} ./test)",
                ]
            run = 'echo "$pattern" && echo "$zero" && [ "$pattern" = "$zero" ]'
        else:
            steps.append(build)
            options = f"ASAN_OPTIONS={options_for(FILLS['pattern'])} " if checks else ""
            limited = f"ulimit -t {HANG_SECONDS} && {options}./test >/dev/null"
            run = f"(cd $d && {limited if self.may_hang else f'{options}./test'})"
            run += " | tail -n 1" * (not self.shows_fault and not self.is_output)
        return " && ".join(
            [*steps, f'if {{ {run}; }} >/dev/null; then echo "no fault"; else echo fault; fi' if verdict else run]
        )

    def _file(self, path: str) -> str:
        if self.fact and self.fact.path == path:
            return self.fact.shell_path()
        return f"$(ls {shell.word(path)} 2>/dev/null)" if path in self.partial else shell.word(path)


def options_for(fill: int) -> str:
    return f"{ASAN_OPTIONS}:malloc_fill_byte={fill}:max_malloc_fill_size=16777216"


def sanitizer_for(report: Report) -> str:
    return "bounds" if report.where == Where.BY_INDEX else _SANITIZER_FOR.get(report.kind or "", "")


def wrapped_allocators(script: Script, used: Collection[str]) -> list[str]:
    needed = {*used, *re.findall(r"\w+", " ".join(script.callbacks)), "malloc"}
    return (
        [name for name in _ALLOCATORS if name in needed] if any(FAILING in each for each in script.statements) else []
    )


def test_text(
    includes: Sequence[str], script: Script, report: Report, allocators: Sequence[str], held: int, extra: str = ""
) -> str:
    """`held` is how many blocks or files the caller rightly still has at the end. `extra` defines what it calls."""
    statements, helpers, setup = list(script.statements), list[str](), ["setvbuf(stdout, 0, _IONBF, 0);"]
    for display in script.displays:
        statements += [f"putchar(10); {display.statement}"] if display.statement else []
    if report.kind == "leak":
        is_file = report.where == Where.OF_DESCRIPTOR
        count, what = ("factbot_open()", "files still open") if is_file else ("factbot_held", "blocks still allocated")
        helpers += [_COUNT_FILES] if is_file else _COUNT_BLOCKS
        setup += [] if is_file else ["__sanitizer_install_malloc_and_free_hooks(factbot_got, factbot_gave);"]
        statements.insert(0, f"int factbot_left = -{count};")
        statements.append(f'factbot_left += {count}; printf("\\n{what}: %d\\n", factbot_left);')
        statements.append(f"if (factbot_left > {held}) __builtin_exit(1);")
    if allocators:
        helpers.append(f"static int {FAILING};")
    for name in allocators:
        parameters, arguments = _ALLOCATORS[name]
        fails = f"{FAILING} && !--{FAILING} ? (errno = ENOMEM, (void *)0) : __real_{name}({arguments})"
        helpers.append(f"void *__real_{name}({parameters}); void *__wrap_{name}({parameters}) {{ return {fails}; }}")
    body = "\n".join([*helpers, *script.callbacks, *statements])
    used = [name for name in _HELPERS if f"{name}(" in body or (name == "factbot_bytes" and "factbot_file(" in body)]
    headers = [name for name, pattern in _HEADER_FOR.items() if re.search(pattern, body)] + ["errno.h"] * bool(
        allocators
    )
    ending = " putchar(10);" * any(each.statement for each in script.displays)
    return "\n".join(
        [
            *includes,
            *(f"#include <{name}>" for name in headers),
            *extra.splitlines(),
            *(_HELPERS[name] for name in used),
            *helpers,
            *script.callbacks,
            "static void factbot_test(void) {",
            *statements,
            "}",
            f"int main(void) {{ {' '.join(setup)} factbot_test();{ending} return 0; }}",
        ]
    )


def member_checking_header() -> str:
    """gcc knows the size of a member only when it optimises. `&s.first` is the usual way to copy several at once."""
    lines = [
        "#pragma once",
        "#include_next <string.h>",
        "static void factbot_fits(const char *at, int line, size_t size, size_t room) { if (size > room)",
        '__builtin_printf("%s:%d: %zu bytes overrun a member of %zu\\n", at, line, size, room), __builtin_exit(1); }',
    ]
    for name, size in _COPIES.items():
        rest = "s, n" if size == "n" else "s"
        room = "*#to == 38 ? -1 : __builtin_object_size(to, 1)"
        check = f"factbot_fits(__FILE__, __LINE__, {size}, {room})"
        lines.append(f"#define {name}(to, {rest}) ({check}, __builtin_{name}(to, {rest}))")
    return "\n".join(lines)
