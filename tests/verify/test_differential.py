"""A brief run of benchmarks/differential: no false fact and no false alarm, on programs whose truth is known."""

from dataclasses import replace

import pytest

from benchmarks.differential import formulas, verdicts
from benchmarks.differential.families import every_family
from benchmarks.differential.trials import Trial
from benchmarks.differential.truth import subject
from bot.verify.formula.terms import MEANING
from bot.verify.request import Options
from bot.verify.results import Counterexample, FileResult, Verdict

OPTIONS = Options(k=3, budget=30, jobs=1)


def small_subjects(count, first, wanted=lambda each: True):
    subjects = (each for each in map(subject, range(first, first + 200)) if each.text.count("\n") < 70 and wanted(each))
    return [next(subjects) for _ in range(count)]


def test_formulas_retell_real_runs(tmp_path):
    assert [(seed, each) for seed in range(15) for each in formulas.mistakes(subject(seed), tmp_path)] == []


@pytest.mark.parametrize(("first", "proofs_alone"), [(100, False), (200, True)])
def test_verdicts_agree_with_the_truth(tmp_path, first, proofs_alone):
    facts = 0
    for program in small_subjects(3, first):
        result = verdicts.verified(program, tmp_path, OPTIONS, proofs_alone)
        assert list(verdicts.mistakes(program, result)) == [], program.shown()
        facts += sum(verdict.is_fact for verdict in result.assertions)
    assert facts > 0


@pytest.mark.parametrize("name", ["csmith", "bit-fields", "order-of-operands", "volatile-accesses"])
def test_formulas_retell_the_runs_of_other_families(tmp_path, name):
    report = every_family()[name].run(Trial(1, tmp_path, OPTIONS, ["formulas"]))
    assert report.mistakes == [], report.text
    assert report.counts["retold"] > 0


def test_a_wrong_operator_would_be_noticed(tmp_path, monkeypatch):
    monkeypatch.setitem(MEANING, "slt", lambda width, wide, a, b: int(a <= b))
    assert every_family()["wide-conversions"].run(Trial(0, tmp_path, OPTIONS, ["formulas"])).mistakes


def test_a_false_fact_and_a_false_alarm_would_be_noticed():
    def failing_lines(program):
        return [event.line for run in program.runs.values() for event in run.events if not event.value]

    (program,) = small_subjects(1, 0, lambda each: each.is_complete and failing_lines(each))
    fact = Verdict("A1", "assert", "main", failing_lines(program)[0], "", "verified")
    alarm = replace(fact, status="falsified", counterexample=Counterexample("9 9 9", confirmed=True))
    first, second = verdicts.mistakes(program, FileResult("program.c", assertions=(fact, alarm)))
    assert "FALSE FACT" in first
    assert "false alarm" in second
