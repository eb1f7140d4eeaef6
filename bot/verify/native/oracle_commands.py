"""What a reader's command needs, beyond a sanitizer, to show each kind of finding with gcc alone."""

from dataclasses import dataclass

from bot.verify.native.members import COPIES
from bot.verify.native.runs import Fault
from bot.verify.native.uninitialised import FILL_BYTES

SHOWN = 134  # the status of a program that showed the failure; also that of one that aborts

_SANITIZER_FOR = {
    "null-pointer": "null",
    "signed-overflow": "signed-integer-overflow",
    "division-by-zero": "integer-divide-by-zero",
    "bad-shift": "shift",
}
_MOST_STEPS = 30_000_000  # about twice the count at which runtime/hangs.h gives a run up
_COPIED = {"strcpy": "strlen(from) + 1", "strcat": "strlen(to) + strlen(from) + 1"}


@dataclass(frozen=True)
class Oracle:
    flags: tuple[str, ...] = ("-fsanitize=address",)
    checker: tuple[str, ...] = ()  # lines of C, compiled without those flags
    string_h: tuple[str, ...] = ()  # lines of a header that wraps the system's
    environment: tuple[str, ...] = ()
    silent: bool = False  # the program's own output may be endless
    fills: tuple[int, ...] = ()  # it is run with `$fill` as each of these, and must give one result


def oracle_for(fault: Fault) -> Oracle:
    if fault.kind == "leak":
        return _file_leak(fault.open_files) if fault.open_files else _memory_leak()
    if fault.kind == "hang":
        return _hang()
    if fault.kind == "uninitialised-read":
        return _uninitialised()
    if (function := fault.message.partition(" ")[0]) in COPIES and fault.kind == "out-of-bounds":
        return _member_overrun(function)
    extra = "bounds-strict" if fault.message.startswith("index ") else _SANITIZER_FOR.get(fault.kind)
    if extra is None:
        return Oracle()
    flags = (f"-fsanitize=address,{extra}", "-fno-sanitize-recover")
    return Oracle(flags, environment=(f"UBSAN_OPTIONS=exitcode={SHOWN}",))


def _memory_leak() -> Oracle:
    """LeakSanitizer, asked while the variables of `main` still exist, and after stale pointers are wiped."""
    checker = (
        "#include <stdlib.h>",
        "int main(), __lsan_do_recoverable_leak_check(void);",
        f"static void check(void) {{ _Exit(__lsan_do_recoverable_leak_check() ? {SHOWN} : 0); }}",
        "static void wipe(void) { volatile char stack[65536] = {0}; }",
        "void __cyg_profile_func_enter(void *f) { if (f == main) atexit(check); }",
        "void __cyg_profile_func_exit(void *f) { wipe(); if (f == main) check(); }",
    )
    options = "LSAN_OPTIONS=detect_leaks=1:use_poisoned=1:use_registers=0"
    return Oracle(("-fsanitize=address", "-finstrument-functions"), checker, environment=(options,))


def _file_leak(open_files: int) -> Oracle:
    checker = (
        *(f"#include <{name}.h>" for name in ("fcntl", "stdio", "stdlib")),
        "static int before;",
        "static int count() { int n = 0; for (int fd = 3; fd < 1024; fd++) n += fcntl(fd, F_GETFD) >= 0; return n; }",
        "__attribute__((constructor)) static void start(void) { before = count(); }",
        "__attribute__((destructor)) static void end(void) { int n = count() - before;",
        f'if (n >= {open_files}) fprintf(stderr, "files left open: %d\\n", n), _Exit({SHOWN}); }}',
    )
    return Oracle((), checker)


def _hang() -> Oracle:
    checker = (
        "#include <stdio.h>",
        "#include <stdlib.h>",
        "void __sanitizer_cov_trace_pc(void) { static long steps;",
        f"if (++steps > {_MOST_STEPS})",
        f'fputs("still running after {_MOST_STEPS:,} steps\\n", stderr), _Exit({SHOWN}); }}',
    )
    return Oracle(("-fsanitize-coverage=trace-pc",), checker, silent=True)


def _uninitialised() -> Oracle:
    """As in runtime/fills.h, each function starts by filling the stack below it."""
    checker = (
        *(f"#include <{name}.h>" for name in ("malloc", "stdlib")),
        'char fill_; __attribute__((constructor)) static void start(void) { fill_ = atoi(getenv("FILL")); }',
        '__asm__(".text; .globl __fentry__; __fentry__: movq %rax, %xmm15; mov fill_(%rip), %al;"',
        '"lea -16384(%rsp), %r11; 1: mov %al, (%r11); inc %r11; cmp %rsp, %r11; jb 1b; movq %xmm15, %rax; ret");',
        "char *__libc_realloc(void *, size_t); void *realloc(void *p, size_t n) { size_t old = malloc_usable_size(p);",
        "char *q = __libc_realloc(p, n); for (; q && old < malloc_usable_size(q); old++) q[old] = fill_; return q; }",
        "void *malloc(size_t n) { void *volatile none = 0; return realloc(none, n); }",
    )
    return Oracle(("-fprofile", "-mfentry"), checker, environment=("FILL=$fill",), fills=FILL_BYTES)


def _member_overrun(function: str) -> Oracle:
    """gcc knows a member's size only when it optimises."""
    arguments = ", ".join(parameter.split()[-1].lstrip("*") for parameter in COPIES[function].split(","))
    header = (
        "#pragma once",
        "#include_next <string.h>",
        f"static void *checked_(const char *path, int line, size_t room, char *to, {COPIES[function]}) {{",
        f"if ({_COPIED.get(function, 'size')} > room)",
        f'__builtin_printf("%s:%d: {function} overruns %zu bytes\\n", path, line, room), __builtin_exit({SHOWN});',
        f"return {function}(to, {arguments}); }}",
        "#if __GNUC__ < 12",
        "#define __builtin_dynamic_object_size __builtin_object_size",
        "#endif",
        f"#define {function}(to, ...) checked_(__FILE__, __LINE__, *#to == 38 && !strchr(#to, 91) ? -1 : "
        "__builtin_dynamic_object_size(to, 1), (char *)(to), __VA_ARGS__)",
    )
    return Oracle(("-O1", "-U_FORTIFY_SOURCE"), string_h=header)
