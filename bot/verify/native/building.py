"""Compiles a program with sanitizers and links it to the runtime."""

import re
import shutil
import tempfile
import threading
import time
from pathlib import Path

from bot import sandbox
from bot.c import ir
from bot.verify.native import toolchain
from bot.verify.native.executable import Executable, Traits
from bot.verify.native.members import check_member_copies
from bot.verify.native.protocol import MISSING_ADDRESSES
from bot.verify.native.runs import CannotRun
from bot.verify.native.toolchain import Tools

_FLAGS = (
    *("-c", "-O0", "-g1", "-gdwarf-4", "-w", "-pipe", "-fno-pie", "-fno-omit-frame-pointer", "-fno-stack-protector"),
    "-fsanitize-coverage=trace-pc,trace-cmp",
)
_SANITIZED = (f"-fsanitize={toolchain.SANITIZERS},vla-bound",)
_FILLED = ("-pg", "-mfentry")
_SECTIONS = tuple(f"--rename-section=.{name}=fb_{name}" for name in ("text", "data", "bss"))
_INTERPOSED = "__fb_libc_"
_REFUSED_PREFIX = "__fb_refused_"

# The sandbox would make these fail, and what a program does next would say nothing about it.
_REFUSED = {
    "uses the network": "socket socketpair getaddrinfo getnameinfo gethostbyname gethostbyaddr getifaddrs",
    "starts another program": "system popen execl execle execlp execv execve execvp posix_spawn posix_spawnp daemon",
    "changes files": "remove rename unlink mkdir rmdir creat chmod chown link symlink truncate mkfifo mkdtemp "
    "mkstemp mkstemp64 tmpfile tmpfile64 shm_open sem_open",
    "reaches outside its process": "kill killpg ptrace setsid setpgid setuid setgid shmget semget msgget mq_open "
    "syscall getpwnam getpwuid getgrnam getgrgid dlopen openat",
}
# These leave state in libc or the kernel that the search cannot reset between two runs in one process.
_LASTING = (
    "pthread_create thrd_create fork vfork atexit on_exit at_quick_exit alarm setitimer setenv putenv chdir dup2 pipe "
    "mmap hcreate drand48 lrand48 mrand48"
)
_CLOCKS = "clock_gettime gettimeofday timespec_get times alarm setitimer pthread_create fork"

_ENTER = re.compile(r"\b__fb_enter\s*\(\s*\d+\s*\)")
# Under a name of its own, or gcc would add an edge from every call to every claim. That is safe only at -O0.
_LANDING = 'extern char __fb_landing[]; int __fb_set_landing(void *) __asm__("_setjmp");\n'
_LITERAL_OR_MAIN = re.compile(r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|\bmain\b""")
_OWN_SECTION = re.compile(r'section_*\s*\(\s*"')  # the search for leaks would not look there
_UNDEFINED = re.compile(r"undefined reference to [`']([\w$]+)'")


def build(
    program: ir.Program,
    workdir: Path,
    *,
    seconds: float,
    cancel: threading.Event | None = None,
    main: str | None = None,
    root: Path | None = None,
    require_sandbox: bool = False,
    filled: bool = False,
) -> Executable:
    """Builds in a new folder under `workdir`. With `root`, the program runs in the project and may read it.

    `main` is a test that takes the place of the program's own `main`. It is not preprocessed.
    A `filled` build has no sanitizers, and is for FillComparison.
    """
    if require_sandbox and not sandbox.status().available:
        raise CannotRun(f"code is only run in a sandbox here, and there is {sandbox.status().description}")
    if program.pointer_size != 8:
        raise CannotRun("32-bit programs are not run")
    runtime = toolchain.runtime_object()
    tools = Tools(Path(tempfile.mkdtemp(prefix="native-", dir=workdir)).resolve(), time.monotonic() + seconds, cancel)
    shutil.copyfile(runtime, tools.folder / "runtime.o")

    objects = [_compile(tools, program, number, main, filled) for number in range(len(program.units))]
    defined, used = tools.symbols(objects)
    if "main" not in defined:
        raise CannotRun("it has no main function")
    refused = {name: doing for doing, names in _REFUSED.items() for name in names.split() if name in used}
    _rename(tools, objects, defined, used, refused)
    missing = _link(tools, objects, [_REFUSED_PREFIX + name for name in refused])

    def explain(symbol: str) -> str:
        name = symbol.removeprefix(_REFUSED_PREFIX)
        if name in refused:
            return f"it {refused[name]} ({name}), which the sandbox does not allow"
        return f"it uses {name}, which is not defined in the files that could be read"

    entry = program.functions.get("main")
    lasting = bool(used.intersection(_LASTING.split()) or program.hazards)
    scattered = any("-fcommon" in unit.flags or _OWN_SECTION.search(unit.text) for unit in program.units)
    traits = Traits(
        takes_arguments=bool(re.search(r"\bmain\s*\(\s*int\b", main) if main else entry and entry.parameters),
        needs_fresh_process=lasting,
        reads_clock=bool(used.intersection(_CLOCKS.split())),
        missing={address: explain(symbol) for symbol, address in missing.items()},
        opens_files=not used.isdisjoint(("fopen", "fopen64", "open", "open64")),
        finds_leaks=not (lasting or scattered or filled),
    )
    return Executable(program, tools.folder, traits, root)


def _compile(tools: Tools, program: ir.Program, number: int, main: str | None, filled: bool) -> str:
    unit = program.units[number]
    text = _ENTER.sub(r"(\g<0> && !__fb_set_landing(__fb_landing))", unit.text)
    text = text if filled else check_member_copies(text, program)
    if main is not None:
        text = _LITERAL_OR_MAIN.sub(lambda found: "__fb_own_main" if found[0] == "main" else found[0], text)
        text += f'\n# 1 "{toolchain.TEST_PATH}"\n{main}\n' if number == 0 else ""
    (tools.folder / f"{number}.i").write_bytes((_LANDING + text).encode(errors="surrogateescape"))
    flags = [*toolchain.language_flags(program, unit, patterned=not filled), *(_FILLED if filled else _SANITIZED)]
    tools.run("gcc", *flags, *_FLAGS, f"{number}.i", "-o", f"{number}.o")
    return f"{number}.o"


def _rename(tools: Tools, objects: list[str], defined: set[str], used: set[str], refused: dict[str, str]) -> None:
    """Routes the program's calls to the runtime, and keeps its names, such as its own `read`, out of libc's way."""
    offered, _ = tools.symbols(["runtime.o"])
    names = {name: f"__fb_own_{name}_" for name in defined} | {"main": "__fb_main"}
    names |= {name: _INTERPOSED + name for name in used if _INTERPOSED + name in offered}
    names |= {name: _REFUSED_PREFIX + name for name in refused}
    names |= {name: f"__fb{name}" for name in used if name.startswith("__asan_report_")}
    (tools.folder / "names").write_text("".join(f"{old} {new}\n" for old, new in names.items()))
    for name in objects:
        tools.run("objcopy", "--redefine-syms=names", *_SECTIONS, name)


def _link(tools: Tools, objects: list[str], missing: list[str]) -> dict[str, int]:
    """Returns the address given to each symbol that nothing defines. A run that touches one stops there."""
    for _ in range(2):
        slot = len(MISSING_ADDRESSES) // (len(missing) + 1) // 16 * 16
        addresses = dict(zip(missing, MISSING_ADDRESSES[::slot], strict=False))
        (tools.folder / "missing.ld").write_text(
            "".join(f'"{name}" = {at};\n' for name, at in addresses.items()) + "\n"
        )
        libraries = ("-lm", "-ldl", "-lrt", "-pthread", "-Wl,-z,now")
        linked = tools.attempt(
            "gcc", "-fsanitize=address", "-no-pie", "-o", "program", *objects, "runtime.o", "missing.ld", *libraries
        )
        if linked.ok:
            (tools.folder / "program").chmod(0o700)
            return addresses
        missing = [*missing, *sorted(set(_UNDEFINED.findall(linked.stderr.decode(errors="replace"))))]
    raise CannotRun(f"it does not link: {toolchain.complaint(linked)}")
