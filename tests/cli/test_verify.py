import json
import os
import signal
import subprocess
import sys

import pytest

from tests.support.project import FACTBOT, without_tools

GOOD = """
    #include <assert.h>
    #include <stdio.h>
    int main(void) {
        int n = getchar();
        assert(n < 256);
        return 0;
    }
"""
BUGGY = GOOD.replace("n < 256", "n != 'x'")
BROKEN = "int main(void) { return missing; }\n"


def errors(ran):
    return {file["path"]: file["error"] for file in ran.json["files"]}


def test_a_proof_and_then_the_same_from_the_cache(project):
    project.write("good.c", GOOD)
    first, again = project.run("verify", "good.c"), project.run("verify", "good.c", "--json")
    assert (first.status, again.status) == (0, 0)
    assert first.stdout.startswith("good.c:5:5: proved [k=all]: n < 256\n")
    assert first.stdout.endswith("\n1 fact proved\n")
    assert again.json["files"][0]["cached"]


def test_from_another_folder_paths_and_commands_work_and_sarif_starts_at_the_root(project):
    project.commit({"src/my bug.c": BUGGY, "docs/readme": ""})
    ran = project.run("verify", "../src/my bug.c", "--sarif", "out.sarif", cwd="docs")
    assert ran.status == 1
    assert "../src/my bug.c:5:5: error: Assertion `n != 'x'` fails in `main`" in ran.stdout
    command = ran.stdout.partition("reproduce: ")[2].partition("\n")[0]
    replay = subprocess.run(command, shell=True, cwd=project.root / "docs", capture_output=True, text=True)
    assert "my bug.c:5" in replay.stdout + replay.stderr
    (result,) = json.loads(project.read("docs/out.sarif"))["runs"][0]["results"]
    assert result["locations"][0]["physicalLocation"]["artifactLocation"] == {"uri": "src/my%20bug.c"}

    project.write(".github/factbot.toml", "fail_on = []")
    lenient = project.run("verify", "src")
    assert lenient.status == 0
    assert "src/my bug.c:5:5: warning: Assertion" in lenient.stdout


def test_each_bad_file_gets_its_reason_and_the_rest_are_checked(project):
    project.write("good.c", GOOD)
    project.write("broken.c", BROKEN)
    project.write("binary.c", b"\x7fELF\0\0\0\1" * 9)
    project.write("empty/notes.txt", "")
    os.mkfifo(project.root / "pipe.c")
    (project.root / "loop.c").symlink_to("loop.c")
    causes = {
        "broken.c": "undeclared",
        "missing.c": "No such file",
        "./good.c": None,
        "binary.c": "not a text file",
        "empty": "no C files",
        "pipe.c": "regular file",
        "loop.c": "symbolic links",
        "": "empty",
    }
    ran = project.run("verify", *causes, "good.c", "--json")
    assert ran.status == 2
    assert list(errors(ran)) == list(causes)
    assert all(error is None if not causes[path] else causes[path] in error for path, error in errors(ran).items())
    assert ran.json["files"][2]["assertions"][0]["status"] == "verified"


def test_no_checker_is_status_3_with_the_way_to_get_one(project, tmp_path):
    project.write("good.c", GOOD)
    bare = without_tools(tmp_path / "bin", "cbmc", "esbmc", "bitwuzla", "z3")
    ran, doctor = project.run("verify", "good.c", "missing.c", "--json", env=bare), project.run("doctor", env=bare)
    assert (ran.status, doctor.status) == (3, 3)
    assert "pip install" in errors(ran)["good.c"]
    assert "pip install" in doctor.stdout


def test_a_folder_follows_the_settings_and_a_named_file_is_checked_anyway(project):
    project.commit(
        {".github/factbot.toml": 'exclude = ["old/"]', "a.c": BROKEN, "old/b.c": BROKEN, "vendor/c.c": BROKEN}
    )
    whole = project.run("verify", ".", "--json")
    assert list(errors(whole)) == ["a.c"]
    assert whole.json["remarks"] == ["Left alone: 1 excluded file.", "Left alone: 1 vendored file."]
    assert list(errors(project.run("verify", "old/b.c", "vendor/", "--json"))) == ["old/b.c", "vendor/c.c"]
    assert project.run("verify", "old/b.c", "--force-exclude").status == 0


def test_flags_and_settings_reach_the_compiler(project, tmp_path):
    (tmp_path / "outside").mkdir()
    (tmp_path / "outside/far.h").write_text("#define FAR 3\n")
    code = "#include <assert.h>\n#include <far.h>\nint main(void) { assert(FAR + SET + FLAG == 123); }\n"
    project.commit({".github/factbot.toml": 'define = ["SET=20", "FLAG=0"]', "a.c": code})
    ran = project.run("verify", "a.c", "-I../outside", "-DFLAG=100", "--no-cache", "--json")
    assert [verdict["status"] for verdict in ran.json["files"][0]["assertions"]] == ["verified"]
    assert not os.listdir(os.environ["FACTBOT_HOME"])


def test_a_mistake_in_the_settings_is_named_with_its_line(project):
    project.commit({".github/factbot.toml": "\nk = 5\nbudget = 'long'\n", "a.c": GOOD})
    ran = project.run("verify", "a.c")
    assert ran.status == 2
    assert ".github/factbot.toml:2: budget must be a number of seconds" in ran.stdout


@pytest.mark.parametrize(
    "arguments", ["", "a.c -k 0", "a.c --budget nan", "a.c -D -x", "a.c --std pascal", "a.c --sarif no/where", "a.c -Z"]
)
def test_bad_usage_is_status_2_and_still_json(project, arguments):
    ran = project.run("verify", "--json", *arguments.split())
    assert (ran.status, ran.json["exit_status"], ran.json["files"]) == (2, 2, [])
    assert ran.json["problems"][0] in ran.stderr


@pytest.mark.parametrize("target", ["bot.pipeline.verify", "bot.cli.checking.Targets"])
def test_an_internal_error_is_status_3_and_short(project, target):
    project.write("a.c", GOOD)
    script = f"import bot.cli.checking, bot.pipeline; {target} = None; bot.cli.main()"
    done = subprocess.run([sys.executable, "-c", script, "verify", "a.c"], cwd=project.root, capture_output=True)
    assert done.returncode == 3
    assert b"internal error (TypeError" in done.stdout + done.stderr
    assert b"Traceback" not in done.stderr


def test_a_reader_that_leaves_changes_nothing_and_a_full_disk_is_no_pass(project):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed, open("/dev/full", "wb") as full:
        left, stuck = (
            subprocess.run([*FACTBOT, "verify", "missing.c"], cwd=project.root, stdout=stream, stderr=subprocess.PIPE)
            for stream in (closed, full)
        )
    assert (left.returncode, left.stderr) == (2, b"")
    assert (stuck.returncode, stuck.stderr) == (3, b"factbot: cannot write the result: No space left on device\n")


def test_ctrl_c_ends_cleanly(project, tmp_path):
    hard = 'unsigned a = 0, b = 0; scanf("%u %u", &a, &b); assert(1ul * a * b != 9223372036854775783u);'  # a prime
    project.write("hard.c", GOOD.replace("assert(n < 256);", hard))
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen(
        [*FACTBOT, "verify", "hard.c", "--budget=200", "--json"],
        cwd=project.root,
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert b" s] " in process.stderr.readline(), "progress"
        process.send_signal(signal.SIGINT)
        stdout, stderr = process.communicate(timeout=100)
    assert (process.returncode, json.loads(stdout)["problems"]) == (130, ["interrupted"])
    assert b"Traceback" not in stderr
    assert [name for name in os.listdir(scratch) if "tools" not in name] == []


@pytest.mark.parametrize("arguments", [["--help"], ["verify", "good.c"]], ids=["help", "cached"])
def test_quick_commands_import_nothing_heavy(project, arguments):
    project.write("good.c", GOOD)
    project.run(*arguments)
    report = project.run(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in report.splitlines()}
    assert "click" in imported
    assert not imported & {"openai", "github", "dbos", "git", "flask", "pydantic", "clang", "jinja2", "rich"}
