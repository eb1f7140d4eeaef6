"""Compiling a version into a shared object for the fuzzer, and the fuzzer itself, once."""

import hashlib
import re
import subprocess
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, Future
from functools import cache
from pathlib import Path

from bot import sandbox
from bot.c.instrument.predicates import PURE_FUNCTIONS
from bot.c.project import gcc
from bot.verify.native.runs import CannotRun
from bot.verify.native.toolchain import Tools

SANITIZERS = "address,bounds,signed-integer-overflow,shift,integer-divide-by-zero"

_RUNTIME = Path(__file__).parent.with_name("runtime")
_RUNTIME_FLAGS = (
    *("-O1", "-std=gnu11", "-w", "-fPIE", "-pie", "-rdynamic", "-fvisibility=hidden", "-U_FORTIFY_SOURCE", "-fwrapv"),
    *("-fno-strict-aliasing", "-fno-omit-frame-pointer", "-fno-optimize-sibling-calls", "-fno-stack-protector"),
)
# Checks by calls rather than in line take half the time to compile.
_FLAGS = (
    *(
        "-c",
        "-w",
        "-pipe",
        "-O0",
        "-gdwarf-4",
        "-g1",
        "-fPIC",
        "-fno-plt",
        "-fcommon",
        "-fno-builtin",
        "-fno-stack-protector",
    ),
    *("-fno-omit-frame-pointer", "-fno-asynchronous-unwind-tables", f"-fsanitize={SANITIZERS}"),
    *("--param=asan-instrumentation-with-call-threshold=0", "--param=asan-use-after-return=0"),
    "-fsanitize-coverage=trace-pc,trace-cmp",
)
# What the library may call as it is: nothing here allocates for its caller, keeps state or reaches outside.
_MATH = (
    "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp2 expm1 fabs fdim floor fma "
    "fmax fmin fmod frexp hypot ilogb ldexp lgamma llrint llround log log10 log1p log2 logb lrint lround modf nan "
    "nearbyint nextafter pow remainder rint round scalbn sin sincos sinh sqrt tan tanh tgamma trunc"
)
_HARMLESS = frozenset(
    (
        *PURE_FUNCTIONS,
        *(name + ending for name in _MATH.split() for ending in ("", "f", "l")),
        *"__errno_location __ctype_b_loc __ctype_tolower_loc __ctype_toupper_loc __ctype_get_mb_cur_max".split(),  # noqa: SIM905
        *"stdin stdout stderr strerror strerror_r __xpg_strerror_r localeconv isascii toascii bsearch div ldiv".split(),  # noqa: SIM905
        *"lldiv imaxabs ffs ffsl htonl htons ntohl ntohs inet_pton inet_ntop gmtime gmtime_r timegm strftime".split(),  # noqa: SIM905
        *"difftime strtold setjmp _setjmp __sigsetjmp longjmp _longjmp siglongjmp getchar isatty getpagesize".split(),  # noqa: SIM905
        *"sysconf pthread_self wcslen wcscmp mbrtowc wcrtomb towlower towupper isnan isinf __isnan __isinf".split(),  # noqa: SIM905
        *"finite __fpclassify __signbit rand_r strchrnul _GLOBAL_OFFSET_TABLE_ __dso_handle".split(),  # noqa: SIM905
    )
)
_OURS_OR_GCCS = re.compile(r"__(asan|ubsan|sanitizer|fb|atomic|sync|aarch64|cpu)_\w+|__[a-z]+[dstx][ifc]\d?")


def language_flags() -> list[str]:
    """A fixed pattern in uninitialised variables shows their use. From gcc 14, old C needs leave to compile."""
    version = int((re.findall(r"version (\d+)", gcc.installation().version) or ["0"])[0])
    return ["-ftrivial-auto-var-init=pattern"] * (version >= 12) + ["-fpermissive"] * (version >= 14)


def fuzzer_program() -> Path:
    def make(target: Path) -> None:
        command = [
            "gcc",
            *_RUNTIME_FLAGS,
            "-o",
            str(target),
            str(_RUNTIME / "runtime.c"),
            "-Wl,--no-as-needed",
            "-lm",
            "-ldl",
        ]
        made = subprocess.run(command, capture_output=True, text=True)
        if made.returncode:
            raise CannotRun(f"running a library takes gcc with glibc: {made.stderr.strip()[:300]}")

    return sandbox.built_once("scenarios", sorted(_RUNTIME.glob("*.[ch]")), make, variant=gcc.installation().version)


@cache
def _wrapped() -> frozenset[str]:
    text = "".join(file.read_text() for file in _RUNTIME.glob("*.h"))
    return frozenset(re.findall(r"^WRAP\([^,]+, (\w+)", text, re.MULTILINE) + re.findall(r"\bALIAS\((\w+)", text))


class Builder:
    """Keeps each object by its text, which both versions and any later variant mostly share."""

    def __init__(self, pool: Executor) -> None:
        self._pool = pool
        self._objects: dict[str, Future[str]] = {}

    def compile(self, tools: Tools, text: str, flags: Sequence[str]) -> "Future[str]":
        name = hashlib.sha256(f"{flags}{text}".encode()).hexdigest()[:20]

        def make() -> str:
            (tools.folder / f"{name}.i").write_text(text, "latin-1")
            tools.run("gcc", *_FLAGS, *language_flags(), *flags, f"{name}.i", "-o", f"{name}.o")
            return f"{name}.o"

        if name not in self._objects:
            self._objects[name] = self._pool.submit(make)
        return self._objects[name]

    def link(self, tools: Tools, objects: Iterable["Future[str]"], output: Path) -> None:
        """A call of anything that we neither wrap nor know to be harmless ends its run."""
        files = [each.result() for each in objects]
        undefined = tools.symbols(files)[1]
        refused = sorted(name for name in undefined - _wrapped() - _HARMLESS if not _OURS_OR_GCCS.fullmatch(name))
        if refused:
            stubs = (
                f'void refused{n}(void) __asm__("{name}"); void refused{n}(void) {{ __fb_refuse("{name}"); }}'
                for n, name in enumerate(refused)
            )
            Path(f"{output}.c").write_text("\n".join(["void __fb_refuse(const char *);", *stubs, ""]))
            files.append(f"{output}.c")
        wraps = [f"-Wl,--wrap={name}" for name in sorted(undefined & _wrapped())]
        tools.run("gcc", "-shared", "-fPIC", "-w", "-Wl,-Bsymbolic,-z,muldefs", *wraps, *files, "-lm", "-o", output)
