"""The benchmark that replays a project's commits."""

import math

import pytest

from benchmarks.commits import replay, summary

CODE = "int half(int n) { return n / %d; }\n"


def test_a_fix_is_undone_without_its_test_and_is_reviewed_only_once(project, tmp_path):
    project.commit({"half.c": CODE % 3})
    test = "int half(int);\nint main(void) { return half(4) != 2; }\n"
    fix = project.commit({"half.c": CODE % 2, "tests/half.c": test}, message="Halve rightly")
    cases = replay.read_list(project.write("list", f"# chosen first\nfix {fix[:8]} a remark\n"))

    def run():
        return list(replay.replay_all(project.root, cases, tmp_path / "out", ["--jobs=1"], math.inf))

    (record,) = run()
    assert (record.report["headline"].split(";")[0], record.report["tests"]) == ("`half` behaves differently", [])
    assert "Halve rightly" in (tmp_path / f"out/fix-{fix[:10]}.md").read_text()
    assert "shown as a difference | 1 of 1 (100%)" in summary.table(summary.read([tmp_path / "out"]))
    assert run() == []


def test_a_mistake_in_the_list_is_named(project):
    with pytest.raises(replay.BadInput, match="list:2: write one of fix"):
        replay.read_list(project.write("list", "good abc\nabc\n"))
