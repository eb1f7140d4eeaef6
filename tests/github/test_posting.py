"""Manners, given reports that are written out here, so that no proof is needed."""

import re
from contextlib import closing
from html import unescape

import pytest
from markdown_it import MarkdownIt

from bot.c.syntax.encoding import decode
from bot.c.syntax.tokens import token_stream
from bot.facts.fact import Fact, Waiver
from bot.github.api.client import GitHub, GitHubError
from bot.github.api.pulls import Superseded, fetched, read_pull
from bot.github.context import Context
from bot.github.publish.check_runs import Check
from bot.github.publish.reviews import DraftInTheWay, post
from bot.outcome import FileOutcome, Finding, FunctionChange, Outcome, Place, ProjectTest, RunFinding, Unchecked
from bot.report import markdown
from bot.report.report import Report
from bot.review.placement import Review, compose
from bot.verify.request import Options
from bot.verify.results import Counterexample, DefectSearch, FileResult, Verdict

CODE = "void f(int n) {\n" + "".join(f"    assert(n != {number});\n" for number in range(2, 70)) + "}\n"


def findings(pull, bugs=(), facts=(), unknown=(), waived=(), path="a.c", **result):
    """Each number names the assertion `n != number`, wherever it stands now."""
    text = decode(pull.read(path)).text

    def verdict(number, status):
        line = text[: text.index(f"n != {number})")].count("\n") + 1
        example = Counterexample(f"{number}\n", confirmed=True) if status == "falsified" else None
        return Verdict(f"A{number}", "assert", "f", line, f"n != {number}", status, counterexample=example)

    failed = [Finding(verdict(number, "falsified")) for number in bugs]
    failed += [Finding(verdict(number, "falsified"), waiver=Waiver(1, "known", range(99))) for number in waived]
    verdicts = (*(finding.cause for finding in failed), *(verdict(number, "unknown") for number in unknown))
    proved = tuple(Fact(f"n is not {n}.", f"n != {n}", verdict(n, "verified").line, function="f") for n in facts)
    return FileOutcome(
        FileResult(path, assertions=verdicts, **{"functions": ("f",)} | result),
        text,
        findings=tuple(failed),
        facts=proved,
    )


@pytest.fixture
def pull(repo):
    return repo.open_pull({"a.c": CODE})


@pytest.fixture
def publish(bot):
    def publish(pull, cap=15, before_posting=lambda: None, asked=False, token=None, observed=None, **found):
        personal = token and closing(GitHub(pull.repo.hub.api_url, lambda _: token))
        with personal or bot.client(pull.event()) as github:
            current = read_pull(github, pull.repo.name, pull.number)
            with fetched(current, Context(github, options=Options())) as change:
                review = compose(Report.of(Outcome((findings(pull, **found),), **observed or {})), change.diff, cap)
                before_posting()
                post(github, current, review, change.diff, asked=asked)
                return review

    return publish


def lines(pull):
    return [thread["line"] for thread in pull.threads]


def test_failures_come_first_and_the_cap_holds(hub, pull, publish):
    review = publish(pull, bugs=[60], facts=range(2, 40))
    assert lines(pull) == [60, *range(2, 16)]
    assert "Over the limit on comments (24)" in pull.reviews[0]["body"]
    assert [request.json for request in hub.seen("POST", "/reviews")] == [review.payload]


def test_the_same_commit_gets_nothing_new(hub, pull, publish):
    hub.largest_page = 2
    publish(pull, bugs=[60], facts=range(2, 40))
    publish(pull, bugs=[60], facts=range(2, 40))
    assert len(hub.seen("POST", "/reviews")) == 1
    assert not hub.seen("PUT", "/reviews")


def test_other_facts_for_the_same_commit_wait_until_a_person_asks(pull, publish):
    publish(pull, facts=[2])
    publish(pull, facts=[3])
    assert lines(pull) == [2]
    publish(pull, facts=[3], asked=True)
    assert lines(pull) == [2, 3]


def test_a_rebase_repeats_nothing_and_the_one_summary_follows(pull, publish):
    publish(pull, bugs=[5], facts=[9])
    pull.force_push({"a.c": "\n\n\n" + CODE})
    publish(pull, bugs=[5], facts=[9])
    assert (len(pull.reviews), lines(pull), pull.resolved) == (1, [5, 9], {})
    assert pull.head[:7] in pull.reviews[0]["body"]
    pull.push({"a.c": "\n" + CODE})
    publish(pull, bugs=[5, 7], facts=[9])
    summary, update = pull.reviews
    assert lines(pull) == [5, 9, 8]
    assert "2 bugs" in summary["body"]
    assert update["body"].startswith("1 new comment")


def test_what_was_deleted_or_resolved_stays_dismissed(pull, publish):
    publish(pull, bugs=[5], facts=[8, 9])
    del pull.review_comments[1]
    pull.resolved |= {thread["id"]: "dev" for thread in pull.threads}
    for blank_lines in (1, 2):
        pull.push({"a.c": "\n" * blank_lines + CODE})
        publish(pull, bugs=[5], facts=[8, 9])
    assert (len(pull.review_comments), len(pull.resolved)) == (2, 2)


def test_a_copied_marker_silences_nothing(repo, pull, publish):
    twin = repo.open_pull({"a.c": CODE})
    publish(twin, bugs=[5])
    pull.add_review(twin.reviews[0]["body"], "stranger", pull.head, "COMMENTED")
    pull.comment_on("a.c", 5, twin.threads[0]["body"], "stranger")
    publish(pull, bugs=[5])
    assert (len(pull.reviews), lines(pull)) == (2, [5, 5])


@pytest.mark.parametrize("hub", ["github.com", "enterprise"], indirect=True)
def test_a_thread_is_resolved_with_its_bug_and_comes_back_with_it(hub, pull, publish):
    hub.largest_page = 1
    publish(pull, bugs=[4, 5])
    thread = pull.threads[1]
    pull.push({"a.c": CODE + "\n"})
    publish(pull, bugs=[4])
    publish(pull, bugs=[4])
    assert list(pull.resolved) == [thread["id"]]
    pull.push({"a.c": CODE})
    publish(pull, bugs=[4, 5])
    assert (pull.resolved, len(pull.threads)) == ({}, 2)
    assert [reply["body"].split(" in ")[0] for reply in pull.replies(thread)] == ["No longer found", "This is back"]


@pytest.mark.parametrize(
    "found", [{"unknown": [5]}, {"skipped": ("f",), "functions": ("g",)}, {"functions": ()}, {"error": "a.c:1: error"}]
)
def test_a_bug_that_was_not_looked_at_is_not_called_fixed(pull, publish, found):
    publish(pull, bugs=[5])
    pull.push({"a.c": CODE + "\n"})
    publish(pull, **found)
    assert (pull.resolved, len(pull.review_comments)) == ({}, 1)


def test_a_waiver_resolves_a_thread_and_a_person_can_open_it_for_good(pull, publish):
    publish(pull, bugs=[5])
    pull.push({"a.c": CODE + "\n"})
    publish(pull, waived=[5])
    assert pull.replies(pull.threads[0])[0]["body"].startswith("Waived")
    assert pull.resolved.pop(pull.threads[0]["id"])
    pull.push({"a.c": CODE + "\n\n"})
    publish(pull, waived=[5])
    assert (pull.resolved, len(pull.review_comments)) == ({}, 2)


def test_what_lies_outside_the_diff_goes_into_the_summary(repo, publish):
    repo.push({"a.c": CODE})
    pull = repo.open_pull({"a.c": CODE.replace("n != 30)", "n != 30) ")})
    publish(pull, bugs=[26, 27], facts=[33, 34])
    assert lines(pull) == [27, 33]
    assert "Outside the diff (2)" in pull.reviews[0]["body"]


@pytest.mark.parametrize("stored", [True, False])
def test_a_502_ends_with_one_review(hub, pull, publish, stored):
    hub.fail("POST", "/reviews", 502, stored=stored)
    publish(pull, bugs=[5])
    pull.push({"a.c": CODE + "\n"})
    hub.fail("POST", "/reviews", 502, stored=stored)
    publish(pull, bugs=[5, 6])
    assert (len(pull.reviews), lines(pull)) == (2, [5, 6])


def test_one_refused_anchor_costs_only_its_own_comment(pull, publish):
    pull.unanchorable.add(("a.c", 6))
    publish(pull, bugs=[4, 5, 6, 7, 8])
    (review,) = pull.reviews
    assert (review["state"], lines(pull)) == ("COMMENTED", [4, 5, 7, 8])
    assert "Outside the diff (1)" in review["body"]


def test_a_draft_left_by_a_killed_job_is_cleared(hub, pull, publish):
    pull.unanchorable.add(("a.c", 6))
    hub.fail("DELETE", "/reviews", 500, times=99)
    with pytest.raises(GitHubError):
        publish(pull, bugs=[5, 6])
    assert [review["state"] for review in pull.reviews] == ["PENDING"]
    hub.recover()
    publish(pull, bugs=[5, 6])
    assert [review["state"] for review in pull.reviews] == ["COMMENTED"]


def test_nothing_is_posted_on_a_commit_that_was_replaced(pull, publish):
    with pytest.raises(Superseded):
        publish(pull, bugs=[5], before_posting=lambda: pull.force_push({"a.c": "\n" + CODE}))
    assert not pull.reviews


ACCENTED = CODE.replace("n != 3);", "n != 3); /* café */")


@pytest.mark.parametrize(
    ("content", "suggested"),
    [
        (ACCENTED.replace("\n", "\r\n").encode(), [2, 3, 69]),
        (ACCENTED.encode("utf-8-sig"), [2, 3, 69]),
        (ACCENTED.replace("\n}\n", " }").encode(), [2, 3, 69]),
        (ACCENTED.replace("{\n", "{\f\n").encode(), [2, 3, 69]),
        (ACCENTED.encode("latin-1"), [2, 69]),
        (ACCENTED.encode("utf-16"), []),
        (ACCENTED.replace("\n", "\r").encode(), []),
    ],
    ids=["crlf", "bom", "no final newline", "form feed", "latin-1", "utf-16", "cr"],
)
def test_suggestions_never_spoil_a_file(repo, publish, content, suggested):
    path = "src/naïve file.c"
    pull = repo.open_pull({path: content})
    publish(pull, facts=[2, 3, 69], path=path)
    suggestions = [thread for thread in pull.threads if "```suggestion" in thread["body"]]
    assert [thread["line"] for thread in suggestions] == suggested
    accepted = decode(pull.with_suggestions(path, suggestions)).text
    assert token_stream(accepted) == token_stream(decode(content).text)
    assert (accepted.count("//FACT"), accepted.count("café")) == (len(suggested), 1)


def test_annotations_go_in_batches_and_none_twice(hub, repo, bot, pull, publish):
    review = publish(pull, bugs=range(2, 70))
    hub.fail("PATCH", "/check-runs", 502, stored=True)
    with bot.client(pull.event()) as github:
        Check(github, repo.name, pull.number, pull.head).report(review)
    (run,) = repo.check_runs
    assert [note["start_line"] for note in run["annotations"]] == list(range(2, 70))
    assert (run["conclusion"], run["output"]["title"]) == ("failure", "68 bugs")


def test_a_persons_unsubmitted_review_is_never_deleted(hub, repo, pull, publish):
    token = hub.personal_token("dev", repo)
    draft = pull.add_review("An hour of my notes", "dev", pull.head, "PENDING")
    with pytest.raises(DraftInTheWay, match="Submit or discard"):
        publish(pull, bugs=[5], token=token)
    assert pull.reviews == [draft]
    draft["state"] = "COMMENTED"
    publish(pull, bugs=[5], token=token)
    second = pull.add_review("", "dev", pull.head, "PENDING")
    pull.push({"a.c": CODE + "\n"})
    with pytest.raises(DraftInTheWay):
        publish(pull, bugs=[5, 6], token=token)
    assert pull.reviews[-1] is second
    assert "2 bugs" in pull.reviews[1]["body"]


def test_a_review_that_comes_too_quickly_is_waited_for(hub, pull, publish, monkeypatch):
    pauses = []
    monkeypatch.setattr(GitHub, "pause", lambda _, seconds: pauses.append(seconds))
    hub.too_quickly("POST", "/reviews", times=99)
    with pytest.raises(GitHubError) as raised:
        publish(pull, bugs=[4, 5, 6])
    assert (raised.value.retry_after, pauses) == (60, [60, 60, 60])
    hub.recover()
    hub.too_quickly("POST", "/reviews", times=2)
    publish(pull, bugs=[4, 5, 6])
    assert lines(pull) == [4, 5, 6]
    assert all(request.json["event"] == "COMMENT" for request in hub.seen("POST", "/reviews"))


@pytest.mark.parametrize("predicate", ["c != '`'", "c != '`' && *p != '`'", 'strcmp(s, "``*a*") != 0'])
def test_a_backtick_in_an_assertion_renders(predicate):
    cause = Verdict("A1", "assert", "f", 1, predicate, "falsified", counterexample=Counterexample(confirmed=True))
    file = FileOutcome(FileResult("a.c", assertions=(cause,)), f"assert({predicate});\n", findings=(Finding(cause),))
    html = MarkdownIt().render(markdown.comment(Report.of(Outcome((file,))).notes[0]))
    heading = re.fullmatch("<p><strong>Assertion <code>(.*?)</code> fails in <code>f</code>.*", html.split("\n")[0])
    assert unescape(heading[1]).replace("` `", "``") == predicate


def test_a_check_is_neutral_when_nothing_could_be_checked(repo, bot, pull):
    report = Report.of(Outcome(unchecked=(Unchecked("a.c", "It needs a vendor's header."),)))
    with bot.client(pull.event()) as github:
        Check(github, repo.name, pull.number, pull.head).report(Review(report, pull.head))
    assert repo.check_runs[0]["conclusion"] == "neutral"


def test_a_running_check_shows_each_new_finding_once(hub, repo, bot, pull):
    with bot.client(pull.event()) as github:
        check = Check(github, repo.name, pull.number, pull.head)
        check.start()
        show, (run,) = check.watcher(), repo.check_runs
        for found in ({"facts": [9]}, {"bugs": [5]}, {"bugs": [5], "facts": [9]}):
            show(Report.of(Outcome((findings(pull, **found),))))
        assert (run["status"], run["output"]["title"], run["annotations"]) == ("in_progress", "So far: 1 bug", [])
        assert "n != 5" in run["output"]["summary"]
        assert len(hub.seen("PATCH", "/check-runs")) == 2
        hub.fail("PATCH", "/check-runs")
        show(Report.of(Outcome((findings(pull, bugs=[5, 6]),))))
        assert run["output"]["title"] == "So far: 1 bug"


LEAK = RunFinding("leak", Place("a.c", 5, "f"), Counterexample(confirmed=True))
BROKEN_TEST = RunFinding("test", Place("t.c", 1), Counterexample(confirmed=True), cause=Place("a.c", 5, "f"))


@pytest.mark.parametrize(
    ("finding", "unsure", "sure"),
    [
        (
            LEAK,
            {"changes": (FunctionChange("a.c", "f", 1, "unknown"),)},
            {"changes": (FunctionChange("a.c", "f", 1, "tested", runs=9),)},
        ),
        (BROKEN_TEST, {"tests": (ProjectTest("t.c", "not run"),)}, {"tests": (ProjectTest("t.c", "passes"),)}),
    ],
    ids=["leak", "test"],
)
def test_what_a_run_showed_is_called_fixed_only_after_another_run(pull, publish, finding, unsure, sure):
    publish(pull, observed={"run_findings": (finding,)})
    proved = {"defect_search": DefectSearch(ruled_out=True)}
    for lines_added, observed in enumerate((unsure, sure), 1):
        assert (len(pull.threads), pull.resolved) == (1, {})
        pull.push({"a.c": CODE + "\n" * lines_added})
        publish(pull, observed=observed, **proved)
    assert pull.resolved
