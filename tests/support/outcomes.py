"""Outcomes made by hand, with one of everything, for the renderers."""

from dataclasses import fields, is_dataclass, replace
from typing import get_type_hints

from bot.cospec.usage import StageUsage
from bot.facts import changes, reading
from bot.facts.fact import Fact
from bot.facts.standing import judge_all
from bot.outcome import (
    Answer,
    Difference,
    Example,
    FileOutcome,
    Finding,
    Fix,
    FunctionChange,
    Generated,
    Outcome,
    Place,
    ProjectTest,
    Property,
    Retraction,
    RunFinding,
    Unchecked,
)
from bot.verify.results import Condition, Counterexample, Defect, DefectSearch, FileResult, Verdict

CODE = """\
int mean(const int *values, int n)
{
    assert(n >= 0);
    int sum = total(values, n);
    assert(sum >= 0);
    //FACT[k=5]: sum is below 100.
    //  check: sum < 100
    int result = sum / n;
    // factbot: waive the callers never get here
    assert(result != 7);
    assert(result < 1000 || n == 1);
    return result;
}
"""
BEFORE = CODE.replace(
    "    return", "    //FACT[k=all]: result is not negative.\n    //  check: result >= 0\n    return"
)
INPUT = Counterexample("1 -3\n", confirmed=True, command="gcc mean.c && printf '1 -3\\n' | ./a.out")
TEST = Counterexample(confirmed=True, command="gcc test.c && ./a.out", test="int main(void) {\n    mean(0, 0);\n}")
GIVEN = (Condition("precondition", "mean", 3, "n >= 0"), Condition("shape", "mean", 1, "values points to n ints"))


def mean_file(shift=0, path="src/mean.c"):
    """`shift` blank lines stand above the code."""
    text = "\n" * shift + CODE

    def verdict(number, origin, line, predicate, status, **more):
        return Verdict(f"A{number}", origin, "mean", line + shift, predicate, status, column=5, **more)

    verdicts = (
        verdict(1, "assert", 3, "n >= 0", "precondition"),
        verdict(2, "assert", 5, "sum >= 0", "falsified", counterexample=INPUT),
        verdict(3, "fact", 6, "sum < 100", "falsified", counterexample=INPUT, key=f"fact:{6 + shift}"),
        verdict(4, "assert", 10, "result != 7", "falsified", counterexample=INPUT),
        verdict(5, "assert", 11, "result < 1000 || n == 1", "unknown", reason="out of time", out_of_time=True),
        verdict(6, "proposed", 12, "result <= sum", "conditional", k=5, given=GIVEN),
        verdict(7, "proposed", 12, "result == 0", "falsified", counterexample=INPUT),
        verdict(8, "proposed", 4, "n != -1", "verified"),
    )
    defect = Defect("division-by-zero", "mean", 8 + shift, TEST, "n is zero", column=22)
    committed = reading.read(text)
    facts = (Fact.of(verdicts[5], "The result is at most the sum."), Fact.of(verdicts[7], "n is not -1."))
    fix = Fix(8 + shift, 8 + shift, ("    int result = n ? sum / n : 0;",), "An empty list has no mean.")
    return FileOutcome(
        FileResult(
            path, functions=("mean",), assertions=verdicts, defects=(defect,), defect_search=DefectSearch(True, 5, 900)
        ),
        text,
        findings=(
            Finding(verdicts[1]),
            Finding(defect, fix=fix),
            Finding(verdicts[3], waiver=committed.waiver_for(10 + shift)),
        ),
        facts=facts,
        committed=committed,
        standings=judge_all(committed.facts, verdicts),
        changes=changes.compare(BEFORE, text),
        properties=(
            Property("P1", "The mean is at most the sum.", verdicts[5:6], facts[:1]),
            Property("P2", "The mean is rounded down."),
        ),
        retractions=(Retraction("weakened", "mean", "result < sum", "one value is its own mean", "result <= sum"),),
    )


def everything():
    file = mean_file()
    broken = FileOutcome(FileResult("src/broken.c", "src/broken.c:1:9: error: expected ';'\n    1 | int x y"))
    late = FileOutcome(
        FileResult("src/late.c", functions=("main",), skipped=("parse", "emit"), notes=("It uses setjmp.",))
    )
    return Outcome(
        (file, broken, late),
        model="some-model",
        model_problems=("The model's account is out of credit.",),
        usage=(StageUsage("claims", 1, 0, 1200, 300, 2.5),),
    )


def generated():
    examples = (Example("2 1 3\n", "2\n", "passed"), Example("0\n", "0\n", "failed", "", "it crashed"))
    return replace(everything(), generated=Generated(CODE, examples, ("The sum started at 1.",)))


def answered(*indices):
    file = replace(mean_file(), findings=(), standings=(), changes=())
    file = replace(file, result=replace(file.result, notes=("Not checked at line 2: sum is undeclared",)))
    verdicts = tuple(file.result.assertions[index] for index in indices)
    file = replace(file, facts=tuple(fact for fact in file.facts if fact.line in {each.line for each in verdicts}))
    return Outcome((file,), answer=Answer("the mean is at most the sum", verdicts, "int helper(void) { return 1; }"))


def with_every_text(value, change):
    """Passes each free text in an outcome through `change`, but for the code that line numbers refer to."""
    if isinstance(value, tuple):
        return tuple(with_every_text(item, change) for item in value)
    if isinstance(value, str):
        return change(value)
    if not is_dataclass(value):
        return value
    hints = get_type_hints(type(value))
    is_file = isinstance(value, FileOutcome)
    free = [f.name for f in fields(value) if "Literal" not in str(hints[f.name]) and not (is_file and f.name == "text")]
    return replace(value, **{name: with_every_text(getattr(value, name), change) for name in free})


def reviewed():
    """A review's outcome: a function of each status, and each kind of finding that a run makes."""
    differs = Difference("int n = total(values, 2);", "3", "4", "gcc show.c && ./a.out", "total(values, 2)")
    fixed = Difference('stdin: "7"', "a crash", "no fault", "gcc main.c && ./a.out", "main.c", True, "text")
    functions = (
        FunctionChange("src/mean.c", "tidy", 30, "same", given=GIVEN[:1], changed_lines=(31,)),
        FunctionChange("src/mean.c", "scan", 40, "tested", runs=41200, unreached_lines=(42, 43, 47)),
        FunctionChange("src/mean.c", "fresh", 50, "new", runs=900),
        FunctionChange("src/mean.c", "old", 60, "removed"),
        FunctionChange("src/mean.c", "port", 70, "unknown", reason="it needs a header"),
        FunctionChange("src/sum.c", "total", 3, "differs", example=differs, changed_lines=(5,), related=("mean",)),
        FunctionChange("src/sum.c", "parse", 9, "differs", example=fixed, changed_lines=(10,)),
        FunctionChange("src/sum.c", "label", 20, "tested", runs=7, changed_lines=(24,)),
    )
    cause = Place("src/sum.c", 24, "label")
    findings = (
        RunFinding("leak", Place("src/sum.c", 21, "label"), TEST, "3 bytes are lost", cause=cause, source="p = new();"),
        RunFinding("test", Place("tests/sum.c", 1), INPUT, "it passed before, and now fails", cause=cause),
        RunFinding("bad-shift", Place("src/sum.c", 30, "bits"), replace(TEST, needs="`n` is 64"), "too far", "warning"),
        RunFinding("hang", Place("src/sum.c", 40, "spin"), TEST, "it never ends", "older"),
    )
    return Outcome(
        changes=functions,
        run_findings=findings,
        tests=(ProjectTest("tests/sum.c", "broken"), ProjectTest("tests/gui.c", "not run", "it does not link here")),
        unchecked=(Unchecked("src/win.c", "It is left out.", (3, 4)), Unchecked("src/port.c", "No.", (), "error: x")),
    )
