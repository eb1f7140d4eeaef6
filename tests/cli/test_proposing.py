"""`annotate`, `prove` and `generate`."""

import os

import pytest

from bot.c.syntax import encoding
from bot.cli import patch
from tests.support import model_server as scripted
from tests.support.larger import AT_LEAST, LARGER, answer_well
from tests.support.model_server import KEY, claim

TINY = "#include <assert.h>\nint main(int argc, char **argv) {\n    assert(argc + 0L != -1);\n}\n"
TASK = "Read two integers and print the larger."


@pytest.mark.parametrize("name", ["a.c", "my dir/é b.c", 'odd "\\\n.c', os.fsdecode(b"\xff.c")])
@pytest.mark.parametrize("codec", ["utf-8-sig", "latin-1", "utf-16"])
def test_git_applies_the_diff_of_any_file(project, name, codec):
    before = "/* é */\r\n\fint a;\r\nint b;".encode(codec)
    after = encoding.decode(before).insert({3: ["// new"]}).encode()
    project.commit({name: before})
    project.git("apply", stdin=patch.unified(name, before, after))
    assert (project.root / name).read_bytes() == after


def test_annotate_prints_what_git_applies_and_write_does_the_same(project, model):
    model.propose(AT_LEAST)
    original = ("/* é */\n" + LARGER).replace("\n", "\r\n").encode("latin-1")
    path = project.write("src/larger.c", original)
    path.chmod(0o750)
    project.commit()

    ran = project.run("annotate", "src", env=model.env)
    assert (ran.status, path.read_bytes()) == (0, original)
    project.git("apply", stdin=ran.stdout.encode(errors="surrogateescape"))
    patched = path.read_bytes()
    assert b"    //FACT[k=all]: best is at least a and b.\r\n" in patched

    path.write_bytes(original)
    path.chmod(0o750)
    assert "to src/larger.c." in project.run("annotate", "src", "--write", env=model.env).stdout
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (patched, 0o750)

    path.write_bytes(patched.replace(b"b > best", b"b < best"))
    broken = project.run("verify", "src")
    assert broken.status == 1
    assert "error: A committed fact does not hold" in broken.stdout


def test_a_file_that_is_edited_meanwhile_keeps_the_edit(project, model):
    project.write("a.c", LARGER)

    def edit_then_answer(call):
        project.write("a.c", LARGER + "/* an edit */\n")
        return scripted.claims(AT_LEAST)(call)

    model.script("claims", edit_then_answer)
    ran = project.run("annotate", "a.c", "--write", env=model.env)
    assert (ran.status, project.read("a.c")) == (3, LARGER + "/* an edit */\n")
    assert "a.c changed while it was being checked" in ran.stdout


@pytest.mark.parametrize(
    ("failure", "said"),
    [("down", "is down"), ("out_of_credit", "credit"), ("refusal", "refused"), ("truncated", "cut off")],
)
def test_a_model_that_fails_is_named_and_the_assertions_are_still_checked(project, model, failure, said):
    project.write("a.c", TINY)
    model.fail_with(getattr(scripted, failure))
    ran = project.run("annotate", "a.c", "--json", env=model.env)
    assert ran.status == 3
    assert said in ran.json["problems"][0]
    assert [each["status"] for each in ran.json["files"][0]["assertions"] if each["origin"] == "assert"] == ["verified"]
    assert KEY not in ran.stdout + ran.stderr


def test_no_llm_leaves_a_configured_model_alone(project, model):
    project.write("a.c", TINY)
    assert project.run("annotate", "a.c", "--no-llm", env=model.env).status == 0
    assert not model.requests


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["RESULT >= b", "--at", "larger"], 0, "check: best >= b"),
        (["best != 77", "--at", "9"], 1, "reproduce: "),
        (["best >= b", "--at", "nowhere"], 2, "nowhere"),
        (["the result is never too small"], 2, "model"),
    ],
)
def test_prove(project, arguments, status, said):
    project.write("a.c", LARGER)
    ran = project.run("prove", "a.c", *arguments)
    assert ran.status == status
    assert said in ran.stdout


@pytest.fixture
def author(model):
    answer_well(model)
    return model


def test_generate_to_a_file_and_to_stdout(project, author):
    project.write("task.md", TASK.encode("utf-16"))
    saved = project.run("generate", "task.md", "-o", "larger.c", env=author.env)
    assert saved.status == 0
    assert "larger.c: property: The result is at least both inputs.\n    supported by 1 fact at k=all" in saved.stdout
    assert "larger.c: property: It is printed.\n    not checked" in saved.stdout
    assert "//FACT[k=all]: best is at least a and b." in project.read("larger.c")

    piped = project.run("generate", "-", stdin=TASK, env=author.env)
    assert (piped.status, piped.stdout) == (0, project.read("larger.c"))
    assert "supported by 1 fact" in piped.stderr


@pytest.mark.parametrize(
    ("task", "said"),
    [
        (b" \r\n", "empty"),
        (b"word " * 400_000, "too long"),
        (b"x" * 9_000_000, "too large"),
        (b"\0\0\0\1", "not a text"),
    ],
    ids=["empty", "long", "huge", "binary"],
)
def test_a_bad_task_gets_a_clear_message_and_costs_nothing(project, author, task, said):
    project.write("task.md", task)
    ran = project.run("generate", "task.md", env=author.env)
    assert (ran.status, ran.stdout, author.requests) == (2, "", [])
    assert said in ran.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
def test_a_task_reaches_the_model_alike_however_it_was_saved(project, model, encoding):
    task = "Read a \N{LEFT DOUBLE QUOTATION MARK}Größe\N{RIGHT DOUBLE QUOTATION MARK}.\nIt is 1\N{EN DASH}9."
    model.script("properties", {"properties": [], "not_a_task": "That will do."})
    ran = project.run("generate", "-", stdin=task.replace("\n", "\r\n").encode(encoding), env=model.env)
    assert f"<task>\n{task}\n</task>" in model.calls("properties")[0].prompt
    assert ("read as Latin-1" in ran.stderr) == (encoding == "cp1252")


def test_a_program_is_written_and_proved_for_the_build_that_is_asked_for(project, author):
    project.write(".github/factbot.toml", 'standard = "c89"\n')
    author.propose(AT_LEAST, claim("sizeof(long) == 4", "return best;"))
    ran = project.run("generate", "-", "--bits", "32", "--json", stdin=TASK, env=author.env)
    assert "Write C89." in author.calls("program")[0].prompt
    assert "/*FACT[k=all]: best is at least a and b." in ran.json["generated"]["program"]
    statuses = {each["predicate"]: each["status"] for each in ran.json["files"][0]["assertions"]}
    assert statuses["sizeof(long) == 4"] == "verified"


def test_generate_needs_a_model_and_never_overwrites_its_task(project):
    project.write("task.md", TASK)
    assert "OPENAI_API_KEY" in project.run("generate", "task.md").stderr
    assert "would overwrite the task" in project.run("generate", "task.md", "-o", "./task.md").stderr


def test_a_task_that_is_no_programming_task(project, author):
    author.script("properties", {"properties": [], "not_a_task": "It asks for a poem."})
    ran = project.run("generate", "-", stdin="Write a poem about autumn.", env=author.env)
    assert (ran.status, ran.stdout) == (2, "")
    assert "poem" in ran.stderr


@pytest.mark.parametrize(
    ("stage", "reply", "said"),
    [
        ("program", {"code": "int main(void) { return missing; }"}, "undeclared"),
        ("claims", scripted.out_of_credit, "credit"),
    ],
)
def test_a_partial_result_never_replaces_the_output(project, author, stage, reply, said):
    project.write("out.c", "precious")
    author.script(stage, reply)
    ran = project.run("generate", "-", "-o", "out.c", stdin=TASK, env=author.env)
    assert (ran.status, project.read("out.c"), os.listdir(project.root)) == (3, "precious", ["out.c"])
    assert said in ran.stderr
