import inspect
import re
from pathlib import Path

from bot.verify import libc
from bot.verify.symbolic.call_graph import PURE_INTRINSICS
from bot.verify.symbolic.intrinsics import INTRINSICS


def test_the_table_and_the_header_agree():
    header = re.sub(r"(?s)/\*.*?\*/", "", Path(libc.__file__).with_name("intrinsics.h").read_text())
    declared = {
        name: 0 if parameters == "void" else parameters.count(",") + 1
        for name, parameters in re.findall(r"__fb_(\w+)\((.*?)\)(?: __attribute__.*)?;", header)
    }
    assert declared == {name: len(inspect.signature(method).parameters) - 1 for name, method in INTRINSICS.items()}
    assert {f"__fb_{name}" for name in declared} >= PURE_INTRINSICS
