"""Programs with a `main`, on both versions."""

import subprocess

from bot.outcome import Place

PROGRAM = """\
#include <stdio.h>
int fare(int age), rounded(int cents), seat(int age);
int main(void)
{
    int age;
    if (scanf("%d", &age) != 1 || age < 0 || age > 99)
        return 1;
    printf("%d\\n", rounded(fare(age)) + seat(age));
    return 0;
}
int rounded(int cents) { return cents - cents % 5; }
int fare(int age) { return age < 12 ? 100 : 250; }
static int row(int age) { return age / 25; }
int seat(int age)
{
    static const int rows[4] = {0};
    return rows[row(age)];
}
"""
SAME = ("cents - cents % 5", "cents / 5 * 5")
DIFFERENT = ("age < 12", "age <= 12")
BUG = ("age / 25", "(age + 1) / 25")


def edited(*edits):
    text = PROGRAM
    for old, new in edits:
        text = text.replace(old, new)
    return {"fare.c": text}


def test_a_difference_and_a_bug_are_each_laid_to_the_function_that_causes_them(review, project):
    told = []
    result = review(edited(), edited(SAME, DIFFERENT, BUG), on_report=told.append)
    changes = {change.function: change for change in result.report.outcome.changes}
    example = changes["fare"].example
    assert (example.test.strip(), example.before, example.after) == ('stdin: "12\\n"', '"250\\n"', '"100\\n"')
    assert changes["rounded"].status in ("same", "tested")
    printed = subprocess.run(example.command, shell=True, cwd=project.root, capture_output=True, text=True).stdout
    assert printed == "100\nexit status 0\n"

    (bug,) = (note for note in result.report.notes if note.fails)
    assert (bug.line, bug.cause, bug.example.stdin.strip()) == (17, Place("fare.c", 13, "row"), "99")
    assert (result.comments[0].last, "It shows at `fare.c:17`" in result.comments[0].text) == (13, True)
    assert result.report.headline == "1 bug in `row`; `fare` behaves differently"
    assert told[0].headline.startswith("1 bug in `row`")


def test_a_crash_that_the_change_removes_is_shown_as_fixed(review):
    report = review(edited(BUG), edited()).report
    assert (report.exit_status, report.outcome.changes[0].example.before) == (0, "out-of-bounds access")
    assert report.headline.startswith("A bug is fixed in `row`")
