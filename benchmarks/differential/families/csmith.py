"""Programs from Csmith, which nobody here designed. They have no undefined behaviour, whatever their globals hold.

So three of the globals are set from the input, and the claims are about the globals at the end.
"""

import re
import shutil
import subprocess
import tempfile
from random import Random

from benchmarks.differential.drafts import Draft, program
from benchmarks.differential.trials import drafted

_SMALL = (
    *("--max-funcs", "3", "--max-block-depth", "3", "--max-block-size", "3", "--max-expr-complexity", "5"),
    *("--max-array-dim", "2", "--max-array-len-per-dim", "4", "--max-struct-fields", "4", "--concise", "--nomain"),
    "--no-unions",  # reading another member than was written may show padding
)
_OPTIONAL = ("pointers", "structs", "arrays", "jumps", "bitfields", "packed-struct", "muls", "divs")
_SAFE_ARITHMETIC = """\
#include <float.h>
#include <limits.h>
#include <math.h>
#define STATIC static
#define UNDEFINED(value) (value)
#define LOG_INDEX
#define LOG_EXEC
#define FUNC_NAME(name) (safe_##name)
#include <csmith/safe_math.h>
"""
_SCALAR = re.compile(r"^static u?int\d+_t (g_\d+) = ", re.MULTILINE)
_SIZES = range(1500, 12_000)  # bytes; most of what is smaller does nothing
_PROBED = 4


def csmith(rng: Random) -> Draft:
    if not shutil.which("csmith"):
        raise FileNotFoundError("install Csmith: Debian's packages are csmith and libcsmith-dev")
    while True:
        options = [f"--no-{name}" for name in _OPTIONAL if rng.random() < 0.3]
        options += ["--no-volatiles", "--no-volatile-pointers"] * (rng.random() < 0.8)
        with tempfile.TemporaryDirectory(prefix="factbot-") as folder:  # it leaves a file where it runs
            command = ["csmith", "--seed", str(rng.getrandbits(31)), *_SMALL, *options]
            text = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
        # One that the code mentions only once is neither read nor written.
        names = [name for name in _SCALAR.findall(text) if len(re.findall(rf"\b{name}\b", text)) > 1]
        if len(text) in _SIZES and names:
            break
    inputs = zip(rng.sample(names, min(3, len(names))), "abc", strict=False)
    body = [
        "«note(1 << 30);»",  # its loops are not counted, so only what is said of all runs can be judged
        *(f"{name} {rng.choice(('=', '^='))} {value};" for name, value in inputs),
        "func_1();",
        *(f"PROBE({name});" for name in rng.sample(names, min(_PROBED, len(names)))),
    ]
    return program(text.replace('#include "csmith.h"', _SAFE_ARITHMETIC), "\n".join(body))


FAMILIES = (drafted(csmith),)
