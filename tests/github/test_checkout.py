"""Diffs, exported folders and the choice of files, on real commits."""

from contextlib import closing

import pytest

from bot.c.syntax.encoding import MAX_FILE_BYTES
from bot.config import Config
from bot.review.git.diff import Diff
from bot.review.git.export import exported
from bot.review.git.repository import Repository
from bot.review.selection import select
from tests.github.programs import BROKEN_CLAMP, CALLER, CLAMP
from tests.support.fake_github import Link, Submodule
from tests.support.fake_github.git import Bare

LINES = "".join(f"int v{number};\n" for number in range(1, 41))


@pytest.fixture
def diff_of(tmp_path):
    bare = Bare(tmp_path / "bare")
    with closing(Repository(bare.folder)) as repository:

        def diff_of(before, after):
            base = bare.commit("main", None, before)
            return Diff(repository, base, bare.commit("change", base, after))

        yield diff_of


def selected(diff, **settings):
    with exported(diff, None) as folders:
        return select(diff, folders, Config(**settings))


def test_hunks_and_changed_lines(diff_of):
    edited = LINES.replace("int v10;\n", "").replace("int v30;", "++ @@ -1 +1 @@").removesuffix("\n")
    patch = diff_of({"a.c": LINES}, {"a.c": edited}).patch("a.c")
    assert patch.hunks == (range(7, 13), range(26, 33), range(36, 40))
    assert patch.changed_lines == {10, 29, 39}
    assert patch.covers(7, 12)
    assert not patch.covers(12, 26)


@pytest.mark.parametrize(("encoding", "ending"), [("utf-16", "\r\n"), ("utf-8", "\r")])
@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [("v20;", "w20;", {20}), ("int v20;\n", "", {20}), ("v20;", "v20;\nint v20;", {21}), ("int v40;\n", "", {39})],
)
def test_changed_lines_of_a_file_that_git_cannot_split(diff_of, encoding, ending, old, new, changed):
    before, after = (text.replace("\n", ending).encode(encoding) for text in (LINES, LINES.replace(old, new)))
    patch = diff_of({"a.c": before}, {"a.c": after}).patch("a.c")
    assert (patch.hunks, patch.changed_lines) == ((), changed)


def test_a_renamed_file_is_compared_with_its_old_self(diff_of):
    diff = diff_of({"old.c": LINES}, {"old.c": None, "né w.c": LINES.replace("v20", "w20")})
    assert (diff.old_path("né w.c"), diff.removed) == ("old.c", ["old.c"])
    assert diff.patch("né w.c").changed_lines == {20}


def test_only_links_that_stay_inside_are_exported(diff_of, tmp_path):
    (tmp_path / "outside.h").write_text("int outside;\n")
    links = {
        "in.h": Link("src/a.h"),
        "out.h": Link(str(tmp_path / "outside.h")),
        "up": Link(".."),
        "via.h": Link("up/x"),
    }
    files = {"src/a.h": b"int a;\r\n", ".gitattributes": "* text eol=lf ident\n", "lib": Submodule()}
    with exported(diff_of({"b.c": ""}, files | links), tmp_path / "work") as folders:
        assert {path.name for path in folders.head.iterdir()} == {".gitattributes", "b.c", "in.h", "src"}
        assert (folders.head / "in.h").read_bytes() == b"int a;\r\n"
        assert [path.name for path in folders.base.iterdir()] == ["b.c"]


def test_a_huge_file_keeps_its_size_and_takes_no_comment(diff_of):
    diff = diff_of({"b.c": ""}, {"a.c": b" " * (MAX_FILE_BYTES + 1)})
    with exported(diff, None) as folders:
        assert (folders.head / "a.c").stat().st_size == MAX_FILE_BYTES + 1
    assert diff.patch("a.c").hunks == ()


def test_a_checkout_lends_generated_headers_and_nothing_else(diff_of, project):
    for path in ("build/config.h", "a.h", "notes.txt", ".git/x.h"):
        project.write(path, "local")
    with exported(diff_of({"a.h": "old"}, {"a.h": "new"}), None, project.root) as folders:
        found = {path.name: path.read_text() for path in folders.head.rglob("*") if path.is_file()}
    assert found == {"a.h": "new", "config.h": "local"}


def test_vendored_excluded_and_linked_files_are_left_alone(diff_of):
    files = {"a.c": "int a;", "vendor/z.c": "int z;", "gen/p.c": "int p;", "l.c": Link("a.c"), "m.c": Submodule()}
    selection = selected(diff_of({"README": ""}, files), exclude=("gen/",))
    assert (selection.edited, selection.affected) == (("a.c",), ())
    assert selection.skipped == {
        "vendored": ["vendor/z.c"],
        "excluded": ["gen/p.c"],
        "not regular files": ["l.c", "m.c"],
    }


@pytest.mark.parametrize(("header", "edited"), [("#define N 2\n", ("n.h",)), (None, ())], ids=["changed", "deleted"])
def test_a_header_brings_in_its_users(diff_of, header, edited):
    files = {"n.h": "#define N 1\n", "m.h": '#include "n.h"\n', "b.c": "int b;\n"}
    files["a.c"] = '#include "m.h"\nint a(void) { return N; }\n'
    selection = selected(diff_of(files, {"n.h": header}))
    assert selection.edited == edited
    assert "a.c" in selection.affected
    assert "b.c" not in selection.affected


@pytest.mark.parametrize("link", [Link("two.h"), None], ids=["redirected", "deleted"])
def test_a_link_to_a_header_brings_in_its_users(diff_of, link):
    files = {"one.h": "#define N 1\n", "two.h": "#define N 2\n", "n.h": Link("one.h"), "a.c": '#include "n.h"\n'}
    assert selected(diff_of(files, {"n.h": link})).affected == ("a.c",)


def test_a_callee_brings_in_the_facts_that_rest_on_it_however_far(diff_of):
    files = {
        "inner.c": CLAMP.replace("clamp", "inner"),
        "clamp.c": "int inner(int);\nint clamp(int n) { return inner(n); }\n",
        "main.c": CALLER,
        "other.c": CALLER.replace("clamp", "other"),
    }
    selection = selected(diff_of(files, {"inner.c": BROKEN_CLAMP.replace("clamp", "inner")}))
    assert (selection.edited, selection.affected) == (("inner.c",), ("main.c",))


def test_more_files_than_the_api_lists(diff_of):
    files = {f"src/f{number:03}.c": f"int v{number};\n" for number in range(350)}
    assert selected(diff_of({"README": ""}, files)).edited == tuple(files)
