"""The cache, and checkers that cannot be trusted."""

import os
import subprocess
import threading
from dataclasses import replace

import pytest

from bot.c.source import Source
from bot.errors import Cancelled
from bot.verify.checkers import portfolio
from bot.verify.checkers.adapter import Checker
from bot.verify.engine import verify, verify_all
from bot.verify.formula.terms import MEANING
from bot.verify.request import Options, Request
from bot.verify.support.stats_table import table
from tests.support.verifying import HEADERS, verified

LIBRARY = """
unsigned low(unsigned a, unsigned b) { unsigned r = a & b; assert(r <= (a | b)); return r; }
unsigned high(unsigned a, unsigned b) { unsigned r = a | b; assert(r >= (a ^ b)); return r; }
"""


@pytest.fixture
def queries(monkeypatch):
    asked, check = [], Checker.check
    monkeypatch.setattr(Checker, "check", lambda self, text, *rest: asked.append(text) or check(self, text, *rest))
    return asked


def test_nothing_is_proved_twice(project, tmp_path, queries):
    first = verified(project, LIBRARY, cache=tmp_path).result
    assert [each.status for each in first.assertions] == ["verified", "verified"]
    queries.clear()
    assert verified(project, LIBRARY, cache=tmp_path).result.assertions == first.assertions
    moved = verified(project, "/* A comment\n   of two lines. */\n" + LIBRARY, cache=tmp_path).result
    assert moved.assertions == tuple(
        replace(each, line=each.line + 2, end_line=each.end_line + 2) for each in first.assertions
    )
    assert queries == []
    edited = verified(project, LIBRARY.replace("r >= (a ^ b)", "r >= (a & ~b)"), cache=tmp_path)
    assert edited["r >= (a & ~b)"].status == edited["r <= (a | b)"].status == "verified"
    assert len(queries) == 1


def test_a_damaged_cache_is_a_miss(project, tmp_path):
    code = "void f(int n) { if (n) assert(n != 7); }"
    verified(project, code, cache=tmp_path)
    for entry in filter(os.path.isfile, (tmp_path / "results").rglob("*")):
        entry.write_bytes(entry.read_bytes().replace(b"falsified", b"verified"))
    again = verified(project, code, cache=tmp_path)
    assert again["n != 7"].status == "falsified" and not again.result.cached


@pytest.mark.parametrize(
    ("script", "problem"),
    [
        ("""echo '[{"result": [{"description": "goal 0", "status": "SUCCESS"}]}]'""", "proved a claim that is false"),
        ("echo VERIFICATION SUCCESSFUL", "no answer"),
        ("kill -SEGV $$", "no answer"),
    ],
)
def test_a_broken_checker_is_left_out(project, tmp_path, monkeypatch, script, problem):
    folder = tmp_path / "tools" / "bin"
    folder.mkdir(parents=True)
    (folder / "cbmc").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "cbmc").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    assert problem in portfolio.self_test(portfolio.available()[0])
    assert verified(project, "void f(int n) { if (n) assert(n * 3 != 126); }")["n * 3 != 126"].status == "falsified"


def test_a_bad_file_does_not_stop_the_others(project):
    project.write("bad.c", "int main(void) { return missing; }")
    project.write("good.c", "#include <assert.h>\nint main(void) { assert(1 < 2); }")
    bad, good = verify_all([Request(Source(project.root, name)) for name in ("bad.c", "good.c")], Options())
    assert "missing" in bad.error and not bad.error_is_ours
    assert good.assertions[0].status == "verified"


def test_cancelling_stops_the_work(project):
    project.write("a.c", "int main(void) { return 0; }")
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        verify(Request(Source(project.root, "a.c")), Options(cancel=cancel, progress=lambda *_: cancel.set()))


def test_a_result_is_not_reused_against_another_base(project, tmp_path):
    head, checking = "int f(int *p) { return *p; }", "int f(int *p) { return p ? *p : 0; }"
    assert verified(project, head, cache=tmp_path).defects == []
    assert verified(project, head, base=checking, cache=tmp_path).defects == [("null-pointer", "f")]


MIXED = """
unsigned low(unsigned a, unsigned b) { unsigned r = a & b; assert(r <= (a | b)); return r; }
void odd(int n) { if (n) assert(n * 3 != 126); }
"""


def test_stats_say_where_the_time_went_even_of_a_file_in_the_cache(project, tmp_path):
    assert verified(project, LIBRARY, cache=tmp_path).result.stats is None
    result = verified(project, LIBRARY, cache=tmp_path, stats=True).result
    assert {row.name for row in result.stats.functions} == {"low", "high"}
    assert {row.name.partition(": ")[2] for row in result.stats.claims} == {"r <= (a | b)", "r >= (a ^ b)"}
    checkers = [row for row in result.stats.phases if row.name.endswith("checker")]
    assert sum(row.queries for row in checkers) == sum(row.queries for row in result.stats.functions) >= 2
    assert all(row.seconds > 0 and row.largest_query > 0 for row in checkers)
    assert any(line.endswith("r >= (a ^ b)") for line in table(result))


def test_what_is_kept_runs_again_from_anywhere(project, tmp_path):
    verified(project, MIXED, keep=tmp_path / "kept files")
    kept = tmp_path / "kept files" / "case.c"

    def again(item):
        return subprocess.run([item / "run.sh"], cwd="/", capture_output=True, text=True)

    query = next(each for each in kept.glob("query-*") if "r <= (a | b)" in (each / "about.txt").read_text())
    assert "answer: no run does this" in (query / "about.txt").read_text()
    assert again(query).stdout.startswith("unsat") and (query / "output.txt").exists()
    (test,) = kept.glob("test-*")
    assert "odd(42);" in (test / "test.c").read_text() and "fails: n * 3 != 126" in (test / "about.txt").read_text()
    assert "n * 3 != 126" in again(test).stderr


def test_a_folder_that_cannot_be_kept_in_is_an_error_that_says_so(project):
    project.write("a.c", HEADERS + LIBRARY)
    result = verify(Request(Source(project.root, "a.c")), Options(keep=project.root / "a.c" / "kept"))
    assert result.error.startswith("cannot keep files in") and not result.error_is_ours


def test_no_proof_counts_where_the_executor_disagrees_with_gcc(project, monkeypatch):
    monkeypatch.setitem(MEANING, "bitxor", MEANING["bitor"])
    code = "int main(void) { int a = 3, b = 1; assert(a != b); if ((a ^ b) == 3) assert(a > b); }"
    result = verified(project, code).result
    assert result.assertions[0].why.cause == result.defect_search.why.cause == "disagreement"
