"""Replaying a failure on the version before a change."""

import pytest

from bot.c.source import Source
from bot.verify.replay.base_version import Precedents, replay
from bot.verify.request import Options
from tests.support.verifying import HEADERS, verified

PROGRAM = """int main(void) {
    int t[4] = {0}, c = getchar();
    assert(c != 'a');
    return c >= '0' && c <= '4' ? t[c - '0'] : 0;
}"""
LIBRARY = """int f(int i) {
    static int t[8];
    if (i < 0) return 0;
    assert(i != 30);
    return i > 8 ? 0 : t[i]++;
}"""


@pytest.mark.parametrize(("code", "mend", "guard"), [(PROGRAM, "t[4]", "c != 'a'"), (LIBRARY, "t[8]", "i != 30")])
def test_only_the_same_failure_on_the_same_input_is_a_precedent(project, code, mend, guard):
    result = verified(project, code).result
    (assertion,), (defect,) = result.assertions, result.defects
    head = Source(project.root, "case.c")

    def on(text):
        base = Source(project.root, "case.c", overlay={"case.c": HEADERS + text})
        return replay([assertion, defect], head, base, Options())

    assert on("/* moved */\n\n" + code) == Precedents([assertion, defect], [])
    assert on(code.replace(mend, "t[9]")) == Precedents([assertion], [defect])
    assert on(code.replace(guard, f"{guard} && 1")) == Precedents([defect], [])
    assert on("not C") == Precedents()
