from contextlib import closing, contextmanager

import pytest

from bot.github.api.client import GitHub, GitHubError
from bot.github.api.pulls import fetched, read_pull
from bot.github.context import Context
from bot.review.git.export import exported
from bot.verify.request import Options
from tests.github.programs import BUGGY
from tests.support.fake_github import Submodule


def modules(**submodules):
    """Each is its address and its commit."""
    listing = "".join(f'[submodule "{n}"]\npath = {n}\nurl = {url}\n' for n, (url, _) in submodules.items())
    return {".gitmodules": listing} | {name: Submodule(commit) for name, (_, commit) in submodules.items()}


@pytest.fixture
def library(hub):
    def library(name, files, public=True):
        repo = hub.add_repository(name, files, installation=2)
        repo.is_public = public
        return repo

    return library


@pytest.fixture
def export(hub, repo):
    @contextmanager
    def export(files, *readable, worktree=None):
        pull, token = repo.open_pull(files), hub.personal_token("dev", repo, *readable)
        with (
            closing(GitHub(hub.api_url, lambda _: token)) as github,
            fetched(read_pull(github, repo.name, pull.number), Context(github, options=Options())) as change,
            exported(change.diff, None, worktree) as folders,
        ):
            yield folders

    return export


def headers(root):
    return {str(path.relative_to(root)): path.read_text() for path in root.rglob("*.h")}


def test_a_review_reads_a_submodules_header_and_names_one_that_is_missing(repo, bot, library):
    limits = library("other/limits", {"limit.h": "#define LIMIT 100\n"})
    repo.push(modules(lib=("../../other/limits.git", limits.git.tip("main")), sdk=("../sdk", "1" * 40)))
    pull = repo.open_pull({"half.c": '#include "lib/limit.h"\n' + BUGGY.replace("100", "LIMIT")})
    report = bot.handle(pull.event()).report
    assert (report.counts.bugs, report.errors) == (1, {})
    assert "The submodule `sdk` was left out: it is private or gone" in pull.reviews[0]["body"]


def test_each_side_gets_its_own_commit_however_the_address_is_written(hub, repo, library, export):
    inner = library("other/inner", {"i.h": "inner"})
    outer = library("other/outer", {"o.h": "old"} | modules(deep=("../inner", inner.git.tip("main"))))
    own = library("acme/own", {"p.h": "private"}, public=False)
    repo.push(modules(a=(f"{hub.url}/other/outer", outer.git.tip("main"))))
    outer.push({"o.h": "new"})
    now = modules(
        a=("git@127.0.0.1:other/outer.git", outer.git.tip("main")),
        b=("ssh://git@127.0.0.1/acme/own/", own.git.tip("main")),
    )
    with export(now, own) as folders:
        assert headers(folders.base) == {"a/o.h": "old", "a/deep/i.h": "inner"}
        assert headers(folders.head) == {"a/o.h": "new", "a/deep/i.h": "inner", "b/p.h": "private"}
        assert folders.left_out == ()


def test_those_that_cannot_be_had_are_named(hub, library, export, monkeypatch):
    secret, huge = library("acme/secret", {"s.h": ""}, public=False), library("other/huge", {"h.h": ""})
    many = library("other/many", {f"{number}.h": "" for number in range(20)})
    huge.kilobytes = 2**30
    monkeypatch.setattr("bot.review.git.export.MAX_FILES", 20)
    cases = {
        "secret": ("../secret", secret.git.tip("main"), "cannot read it"),
        "huge": ("../../other/huge", huge.git.tip("main"), "too large"),
        "many": ("../../other/many", many.git.tip("main"), "too large"),
        "lost": ("../../other/many", "2" * 40, "no commit 2222222"),
        "away": (f"{hub.url.replace('127.0.0.1', 'localhost')}/other/many", many.git.tip("main"), "another host"),
        "disk": (str(many.git.folder), many.git.tip("main"), "another host"),
        "above": ("../../../many", many.git.tip("main"), "names no repository"),
    }
    with export(modules(**{name: case[:2] for name, case in cases.items()}) | {"stray": Submodule()}) as folders:
        said = {sentence.split("`")[1]: sentence for sentence in folders.left_out}
        assert headers(folders.head) == {}
    assert "gives no address" in said.pop("stray")
    assert {name: cases[name][2] in sentence for name, sentence in said.items()} == dict.fromkeys(cases, True)
    assert not any("localhost" in request.headers["Host"] for request in hub.requests)


def test_an_outage_is_not_taken_for_a_missing_submodule(hub, library, export):
    files = modules(a=("../lib", library("acme/lib", {"a.h": ""}).git.tip("main")))
    hub.fail("GET", "/acme/lib.git", 503, times=9)
    with pytest.raises(GitHubError) as raised, export(files):
        pass
    assert raised.value.is_transient


def test_a_checkout_lends_only_what_could_not_be_fetched(library, export, project):
    files = modules(a=("../lib", library("acme/lib", {"a.h": "fetched"}).git.tip("main")), b=("../gone", "1" * 40))
    project.write("a/a.h", "lent")
    project.write("b/b.h", "lent")
    with export(files, worktree=project.root) as folders:
        assert (headers(folders.head), folders.left_out) == ({"a/a.h": "fetched", "b/b.h": "lent"}, ())
