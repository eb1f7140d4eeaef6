"""`generate` for libraries, and for additions to a repository."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from bot import pipeline
from bot.errors import FactbotError
from bot.report import markdown
from tests.support.model_server import claim, fix
from tests.support.task_replies import LIBRARY, LIBRARY_TEST

pytestmark = pytest.mark.usefixtures("no_mining")

CASES = Path(__file__).parents[1] / "data" / "model"
PROPERTY = {"id": "P1", "text": "The result is never negative."}
NEVER_NEGATIVE = claim("result >= 0", "return result;", property="P1", sentence="result is never negative.")


@pytest.fixture(autouse=True)
def _a_short_search(monkeypatch):
    monkeypatch.setattr("bot.scenarios.campaign.MOST_EFFORT", 0.3)


def reply_of(case, stage):
    return json.loads((CASES / case / f"reply_{stage}.json").read_text())


def with_file(path, code):
    return {
        **LIBRARY,
        "files": [*(each for each in LIBRARY["files"] if each["path"] != path), {"path": path, "code": code}],
    }


def test_code_without_a_main_is_not_sent_back_for_one(server, options):
    server.script("program", reply_of("no_main", "program"))
    task = (CASES / "no_main" / "task.md").read_text()
    outcome = pipeline.generate(task, replace(options, budget=5), server.access())
    assert (outcome.exit_status, len(server.calls("program"))) == (0, 1)
    assert "uart_rb_push" in outcome.generated.program


def test_a_property_is_never_called_proved_for_the_facts_that_support_it(server, options):
    for stage in ("properties", "program"):
        server.script(stage, reply_of("property_overclaim", stage))
    february = [each for each in reply_of("property_overclaim", "claims")["claims"] if each["property"] == "P3"]
    server.script("claims", {"claims": [{**each, "property": "P4"} for each in february]})
    task = (CASES / "property_overclaim" / "task.md").read_text()
    body = markdown.pull_request(pipeline.generate(task, replace(options, budget=20), server.access()))
    # The program gives November 31 days, so this property is false, though its one fact is true.
    (line,) = (line for line in body.split("\n") if "the length of that month" in line)
    assert "Supported by 1 fact" in line and "proved" not in line.lower()


def test_a_library_comes_with_its_header_and_a_test_that_passes(server, options):
    server.script("properties", {"properties": [PROPERTY]})
    wrong = with_file("test_level.c", LIBRARY_TEST.replace("== 0", "== 1"))
    server.script("program", {**LIBRARY, "files": []}, wrong, LIBRARY)
    server.propose(NEVER_NEGATIVE)
    outcome = pipeline.generate("A library, level.h and level.c.", options, server.access(), path="out/program.c")
    _, second, third = server.calls("program")
    assert "needs its header" in second.last and "`level_clamp(-5) == 1` is false" in third.last
    files = dict(outcome.generated.files)
    assert list(files) == ["out/level.c", "out/level.h", "out/test_level.c"]
    assert "check: result >= 0" in files["out/level.c"] == outcome.generated.program
    assert ([(each.path, each.state) for each in outcome.tests], outcome.exit_status) == (
        [("out/test_level.c", "passes")],
        0,
    )
    body = markdown.pull_request(outcome)
    assert body.index(PROPERTY["text"]) < body.index("result is never negative.") and "out/level.h" in body


def test_a_defect_that_takes_several_calls_is_found_and_repaired(server, options):
    header = "typedef struct bag bag;\nbag *bag_new(void);\nvoid bag_put(bag *b, int v);\nvoid bag_free(bag *b);\n"
    code = '#include <stdlib.h>\n#include "bag.h"\nstruct bag { int n, items[3]; };\n'
    code += "bag *bag_new(void) { return calloc(1, sizeof(bag)); }\nvoid bag_free(bag *b) { free(b); }\n"
    code += "void bag_put(bag *b, int v)\n{\n    if (b->n <= 3)\n        b->items[b->n++] = v;\n}\n"
    server.script("program", {"path": "bag.c", "code": code, "files": [{"path": "bag.h", "code": header}]})
    server.script("repair", fix("if (b->n <= 3)", "if (b->n < 3)", "It took a fourth."))
    outcome = pipeline.generate("A bag of three.", replace(options, budget=5), server.access())
    assert "bag_new()" in server.calls("repair")[0].last
    assert (outcome.generated.repairs, outcome.exit_status) == (("It took a fourth.",), 0)


def test_a_test_that_never_passes_is_reported(server, options):
    server.script("program", with_file("test_level.c", LIBRARY_TEST.replace("== 0", "== 1")))
    outcome = pipeline.generate("A library.", options, server.access())
    assert ([each.state for each in outcome.tests], outcome.exit_status) == (["broken"], 1)


def test_the_command_writes_each_file_and_overwrites_only_the_one_that_was_named(server, project):
    server.script("program", LIBRARY)
    project.write("task.md", "A library.")
    project.write("lib/level.h", "mine")
    arguments = ("generate", "task.md", "-o", "lib/mine.c", "--budget", "3")
    refused = project.run(*arguments, env=server.env)
    assert (refused.status, project.read("lib/level.h")) == (3, "mine")
    assert "/* ==== level.h ==== */" in refused.stdout and "exists already" in refused.stderr
    (project.root / "lib/level.h").unlink()
    assert project.run(*arguments, env=server.env).status == 0
    assert sorted(path.name for path in (project.root / "lib").iterdir()) == ["level.h", "mine.c", "test_level.c"]


SOURCE = """\
#include "level.h"

int level_zero(void)
{
    int zero = 0;
    //FACT[k=all]: It is 0.
    //  check: zero == 0
    return zero;
}
"""
ADDED = LIBRARY["code"].removeprefix('#include "level.h"')


def addition(*edits, **more):
    return {
        "kind": "addition",
        "code": "",
        "edits": [dict(zip(("path", "old", "new"), each, strict=True)) for each in edits],
        **more,
    }


@pytest.fixture
def add(project, server, options):
    project.write("src/level.c", SOURCE)
    project.write("src/level.h", "int level_zero(void);\n")
    project.write("secret/level_secret.c", "int level_secret;\n")
    task = "Add `level_clamp` to level.c."
    return lambda: pipeline.generate(
        task, options, server.access(), repository=project.root, hidden=lambda path: path.startswith("secret/")
    )


def test_an_addition_edits_the_repositorys_files_and_keeps_their_facts(add, server):
    declared = ("src/level.h", "int level_zero(void);", "int level_zero(void);\nint level_clamp(int level);")
    server.script("program", addition(("src/level.c", '#include "level.h"', f'#include "level.h"\n{ADDED}'), declared))
    server.propose(NEVER_NEGATIVE)
    outcome = add()
    files, prompt = dict(outcome.generated.files), server.calls("program")[0].prompt
    assert "int level_zero(void);" in prompt and "secret" not in prompt
    assert "check: result >= 0" in files["src/level.c"] and SOURCE.partition("\n\n")[2] in files["src/level.c"]
    assert "level_clamp" in files["src/level.h"] and outcome.exit_status == 0


def test_an_addition_that_breaks_a_committed_fact_fails(add, server):
    server.script("program", addition(("src/level.c", "int zero = 0;", "int zero = 1;")))
    outcome = add()
    assert "zero == 0" in server.calls("repair")[0].last
    assert ([each.state for each in outcome.files[0].standings], outcome.exit_status) == (["broken"], 1)


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        (addition(("src/level.c", "//  check: zero == 0", "//  check: 1")), "must stay as they are"),
        (addition(("secret/level_secret.c", "int level_secret;", "")), "not one of them"),
        (addition(files=[{"path": "src/level.c", "code": ADDED}]), "exists already"),
        (addition(files=[{"path": "../up.c", "code": ADDED}]), "plain relative path"),
        (addition(files=[{"path": ".github/workflows/x.yml", "code": ADDED}]), "plain relative path"),
        (addition(files=[{"path": "x.c", "code": f'#include "../up.h"\n{ADDED}'}]), "only directives allowed"),
    ],
)
def test_an_addition_stays_within_its_bounds(add, server, reply, said):
    server.script("program", reply)
    with pytest.raises(FactbotError, match=said):
        add()
