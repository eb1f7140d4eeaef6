import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from bot.outcome import FileOutcome, Outcome
from bot.report import escaping, markdown
from bot.report.report import Report
from bot.verify.results import FileResult
from tests.support.outcomes import answered, everything, generated, mean_file, reviewed, with_every_text

PARSER = MarkdownIt("commonmark").enable(["table", "strikethrough"])
OUR_HTML = re.compile(r"(</?(details|summary|sub)( open)?>|[\w ,()]|\n)*")
AWKWARD = [
    "@someone and @org/team, fixes #1, GH-2, https://example.invalid www.example.invalid a@example.invalid :smile:",
    "<img src=x> </details> <!-- factbot:summary --> &#64;someone &lt;b&gt;",
    "[link](x) ![image](x) [ref]: x",
    "a | b \\| c \\\\| d",
    "``` \n```suggestion\nx\n```\n# heading\n\n- [ ] box\n> quote\n/factbot generate",
    "`` ` $x$ **bold** _it_ ~~no~~ \\",
    "\r\x1b[2J\u202e\u2028\0",
]


def pages(outcome):
    report = Report.of(outcome, remarks=outcome.model_problems)
    if outcome.changes:
        report = Report.of(outcome, base=Outcome())
        yield from (markdown.comment(note, at_cause=True) for note in report.notes)
    yield markdown.summary(report, outside=report.notes)
    yield markdown.summary(report, held_back=report.notes)
    yield markdown.explain(report)
    if outcome.generated:
        yield markdown.pull_request(outcome)
    if outcome.answer:
        yield markdown.answer(outcome, suggest_at=12)
    for note in report.notes:
        yield from (markdown.comment(note), markdown.comment(note, suggest=False), markdown.explain(note=note))


def blocks(page):
    return [(token.type, token.info) for token in PARSER.parse(page)]


def assert_inert(page):
    assert "<!-- factbot" not in page
    for token in PARSER.parse(page):
        for part in token.children or [token]:
            assert part.type not in ("link_open", "image", "s_open", "em_open")
            if part.type.startswith("html"):
                assert OUR_HTML.fullmatch(part.content)
            if part.type == "text":
                assert not re.search(r"[@$]|://|www\.|#\d|GH-\d|:smile:|/factbot", part.content)


def comment_on(kind, **more):
    return markdown.comment(next(note for note in Report.of(everything()).notes if note.kind == kind), **more)


def fences(page):
    return {token.info: token.content for token in PARSER.parse(page) if token.type == "fence"}


@pytest.mark.parametrize("awkward", AWKWARD)
@pytest.mark.parametrize("outcome", [generated(), answered(5, 6, 4), reviewed()], ids=["program", "answer", "review"])
def test_untrusted_text_stays_text_on_every_page(outcome, awkward):
    tame = with_every_text(outcome, lambda text: text and f"x {text} x")
    wild = with_every_text(outcome, lambda text: text and f"{awkward} {text} {awkward}")
    for tame_page, page in zip(pages(tame), pages(wild), strict=awkward.isascii()):
        assert_inert(page)
        # A fact whose check the file's encoding might not hold is not offered at all.
        if awkward.isascii() and "suggestion" not in fences(tame_page):
            assert blocks(page) == blocks(tame_page)
    assert_inert(markdown.notice(awkward, awkward, awkward))


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from([*"`\\|*_[]()<>&#@$:!~-+=.1a \n", "www.", "://", "&amp;", "```"])).map("".join))
def test_any_text_is_one_paragraph_or_one_cell_and_loses_nothing(text):
    text += "a"
    table = f"{escaping.row('x', 'y')}\n|-|-|\n{escaping.row(text, escaping.code(text))}"
    assert_inert(escaping.text(text))
    assert_inert(table)
    assert blocks(escaping.text(text)) == blocks("a")
    prose, code = [token for token in PARSER.parse(table) if token.type == "inline"][2:]
    assert [part.content for part in code.children] == [escaping.one_line(text, escaping.MAX_CODE)]
    shown = "".join(part.content for part in prose.children)
    assert re.sub(r"[`\s]", "", shown) == re.sub(r"[`\s]", "", text)


def test_the_summary_has_every_section():
    report = Report.of(everything(), remarks=["Left alone (vendored): `zlib/inflate.c`."])
    page = markdown.summary(report, outside=report.notes[1:2], held_back=report.notes[-1:], commit="0123456789")
    for said in [
        "out of credit",
        "**Not checked:** `src/broken.c`",
        "error: expected ';'",
        "Checked 2 files at `0123456`. 2 facts are offered",
        "`k=5` means proved for every run in which no input-dependent loop or recursion repeats more than 5 times",
        "`src/mean.c`: there may be more than those found.",
        "`src/late.c`: not ruled out. It uses setjmp.",
        "#### Not reached within the budget\n- `src/late.c`: `parse` `emit`",
        'A fact was deleted: it said "result is not negative."',
        "Reason: the callers never get here.",
        "<details open><summary>Outside the diff (1)",
        "mean(0, 0);",
        "Over the limit on comments (1)",
        "`result < sum` was weakened to `result <= sum`",
        "| `src/mean.c:11` | `result < 1000 \\|\\| n == 1` | assertion | undecided: out of time |",
        "`k=5, cond`, given `n >= 0` on entry to `mean`; values points to n ints, when `mean` is called |",
        "| `result == 0` | factbot | wrong guess |",
        "Left alone (vendored)",
        "1,500 tokens",
    ]:
        assert said in page


def test_a_fact_with_no_comment_of_its_own_still_lists_its_conditions():
    report = Report.of(everything())
    page = markdown.summary(report, outside=report.notes[-2:])
    assert "- `src/mean.c:12`: The result is at most the sum. `k=5, cond`, given `n >= 0` on entry to `mean`;" in page


def test_a_file_that_the_budget_never_reached_is_not_counted_as_checked():
    page = markdown.summary(Report.of(Outcome((FileOutcome(FileResult("late.c", skipped=("the whole file",))),))))
    assert page == "### factbot: 1 file not reached\n\n#### Not reached within the budget\n- `late.c`: all of it"


def test_places_can_link_to_the_commit():
    report = Report.of(Outcome((mean_file(path="a (1).c"),)))
    page = markdown.summary(report, files_url="https://example.invalid/o/r/blob/abc")
    assert "[`a (1).c:5`](https://example.invalid/o/r/blob/abc/a%20%281%29.c#L5)" in page


def test_a_fact_is_a_suggestion_that_keeps_its_line_and_lists_its_conditions():
    page = comment_on("fact")
    assert page.startswith("**Conditional fact:** The result is at most the sum.")
    assert "- `n >= 0` on entry to `mean`\n- values points to n ints, when `mean` is called" in page
    assert fences(page)["suggestion"].startswith("    //FACT[k=5, cond]: The result is at most the sum.\n")
    assert fences(page)["suggestion"].endswith("\n    return result;\n")
    assert fences(comment_on("fact", suggest=False)) == {"c": fences(page)["suggestion"]}


def test_a_failure_shows_its_input_and_how_to_reproduce_it():
    assert fences(comment_on("failure"))["text"] == 'stdin: "1 -3\\n"\n'
    assert "FALSIFIED" in fences(comment_on("failure"))["suggestion"]
    assert fences(comment_on("defect")) == {
        "c": "int main(void) {\n    mean(0, 0);\n}\n",
        "sh": "gcc test.c && ./a.out\n",
    }


def test_a_fix_replaces_its_lines_and_a_broken_fact_is_removed():
    assert fences(comment_on("fix"))["suggestion"] == "    int result = n ? sum / n : 0;\n"
    assert fences(comment_on("broken-fact"))["suggestion"] == ""


@pytest.mark.parametrize(
    ("lines", "is_offered"),
    [(("/* ``` */", "", "", "", "\f\tx;"), True), (("// <!-- factbot x -->",), False), (("x" * 70_000,), False)],
)
def test_a_suggestion_is_exact_or_is_not_offered(lines, is_offered):
    note = next(note for note in Report.of(everything()).notes if note.kind == "fix")
    page = markdown.comment(replace(note, suggestion=replace(note.suggestion, lines=lines)))
    assert fences(page).get("suggestion") == ("\n".join(lines) + "\n" if is_offered else None)


def test_a_generated_pull_request_shows_each_property_with_its_facts():
    page = markdown.pull_request(generated(), 12)
    assert page.startswith("Closes #12.")
    assert (
        "- The mean is at most the sum. **Supported by 1 fact at `k=5, cond`:**\n  - `src/mean.c:12`, `k=5, cond`"
        in page
    )
    assert "- The mean is rounded down. **Not checked.**" in page
    assert "### Still wrong" in page
    assert '**Failed:** `"0\\n"` should give `"0\\n"`, and gave `""` (it crashed).' in page


def test_an_answer_names_the_predicate_and_suggests_only_on_the_threads_line():
    assert "`result <= sum` at `src/mean.c:12`: proved for every run in which" in markdown.answer(answered(5))
    assert "suggestion" in fences(markdown.answer(answered(5), suggest_at=12))
    assert "suggestion" not in fences(markdown.answer(answered(5), suggest_at=3))
    assert "**False: an input breaks it.**" in markdown.answer(answered(6))
    assert "Not checked at line 2" in markdown.answer(answered(5))
    assert "**Undecided" in markdown.answer(answered(4))


def test_huge_reports_fit_and_say_what_is_left_out():
    many = Report.of(Outcome(tuple(mean_file(path=f"{'é' * 90}/{number}.c") for number in range(50))))
    page = markdown.summary(many, outside=many.notes)
    assert "100 bugs" in page
    assert "more are left out here" in page
    assert page.count("<details") == page.count("</details>")
    long = with_every_text(generated(), lambda text: text and "<\U0001f600" * 2500)
    assert max(len(each.encode()) for each in (page, *pages(long))) <= markdown.MAX_BODY_BYTES
