import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bot import sandbox
from bot.errors import FactbotError

SECRET = "the-test's-own-secret"
PATIENT = 60


@pytest.fixture
def work(tmp_path):
    (tmp_path / "work").mkdir()
    return tmp_path / "work"


@pytest.fixture
def secret(tmp_path):
    (tmp_path / "secret.h").write_text(SECRET)
    return tmp_path / "secret.h"


@pytest.fixture
def run(work):
    return lambda *argv, **options: sandbox.run(argv, **{"cwd": work, "seconds": PATIENT} | options)


@pytest.fixture
def python(run):
    return lambda code, **options: run(sys.executable, "-I", "-c", code, read=sandbox.python_paths(), **options)


@pytest.fixture
def bystander():
    with subprocess.Popen(["sleep", "600"], env={"PATH": os.defpath, "TOKEN": SECRET}) as process:
        yield process
        process.kill()


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def wait_until(condition):
    deadline = time.monotonic() + PATIENT
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_status_names_the_sandbox():
    assert sandbox.status().available
    assert "Landlock" in sandbox.status().description


def test_streams_and_exit_status(run):
    data = bytes(range(256)) * 4096
    finished = run("sh", "-c", "cat; echo oops >&2; exit 3", stdin=data)
    assert (finished.stdout, finished.stderr, finished.returncode, finished.ended) == (data, b"oops\n", 3, "exit")


def test_a_command_need_not_read_its_input(run):
    assert run("true", stdin=b"x" * 1_000_000).ok


def test_a_signal_is_told_from_an_exit(run):
    finished = run("sh", "-c", "kill -SEGV $$")
    assert (finished.ended, finished.returncode) == ("signal", -signal.SIGSEGV)


def test_a_missing_command_is_named(run):
    with pytest.raises(FactbotError, match="cannot start no-such-tool: No such file"):
        run("no-such-tool")


def test_the_environment_is_scrubbed(run, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", SECRET)
    names = {line.split("=")[0] for line in run("env", env={"EXTRA": "1"}).stdout.decode().splitlines()}
    assert names == {"PATH", "LC_ALL", "CCACHE_DISABLE", "EXTRA"}


def test_an_include_from_outside_shows_nothing(run, work, secret):
    (work / "a.c").write_text(f'#include <stdio.h>\n#include "{secret}"\n')
    finished = run("gcc", "-fsyntax-only", "a.c", checkout=work)
    assert b"secret.h: Permission denied" in finished.stderr
    assert SECRET.encode() not in finished.stderr


@pytest.mark.parametrize("hidden", [".git/config", "vendor/lib/.git/config", "cache/key", "link", "src/link"])
@pytest.mark.parametrize("parent_readable", [False, True])
def test_a_checkout_is_readable_but_for_its_secrets(run, work, monkeypatch, hidden, parent_readable):
    for name in (".git/config", "vendor/lib/.git/config", "cache/key", "vendor/lib/a.c", "src/b.c", "c.c"):
        (work / name).parent.mkdir(parents=True, exist_ok=True)
        (work / name).write_text("code" if name.endswith(".c") else SECRET)
    for name in ("link", "src/link"):
        (work / name).symlink_to(work / ".git/config")
    monkeypatch.setenv("FACTBOT_HOME", str(work / "cache"))
    if parent_readable:
        monkeypatch.setenv("FACTBOT_SANDBOX_READ", str(work.parent))
    finished = run("cat", "vendor/lib/a.c", "src/b.c", "c.c", hidden, checkout=work)
    assert finished.stdout == b"code" * 3
    assert b"Permission denied" in finished.stderr


def test_the_operator_can_open_further_folders(run, secret, monkeypatch):
    assert not run("cat", secret).ok
    monkeypatch.setenv("FACTBOT_SANDBOX_READ", f"/does/not/exist:{secret.parent}")
    assert run("cat", secret).stdout == SECRET.encode()


@pytest.mark.parametrize("change", ["echo x > a.c", "rm a.c", "chmod 0 a.c", "touch a.c", "mv a.c b.c", "mkdir d"])
def test_what_is_only_readable_cannot_be_changed(run, work, change):
    (work / "a.c").write_text("code")
    before = (work / "a.c").stat()
    assert not run("sh", "-c", change, checkout=work).ok
    after = (work / "a.c").stat()
    assert (os.listdir(work), after.st_mode, after.st_mtime_ns) == (["a.c"], before.st_mode, before.st_mtime_ns)


def test_build_tools_are_told_of_changes_that_are_never_made(run, work, secret):
    before = secret.stat()
    script = f"chmod 777 {secret} && touch -d 2001-01-01 {secret} && make -s -f - && ! cat {secret}"
    done = run("sh", "-c", script, stdin=b"all:\n\t@echo made\n", write=[work], build_tools=True)
    assert (done.ok, done.stdout) == (True, b"made\n"), done.stderr
    assert (secret.stat().st_mode, secret.stat().st_mtime) == (before.st_mode, before.st_mtime)


def test_build_tools_cannot_leave_the_process_group(run):
    code = "import os\nif os.fork(): os.wait()\nelse: a = os.getpgrp(); os.setpgid(0, 0); print(os.getpgrp() == a)"
    assert run(sys.executable, "-I", "-c", code, read=sandbox.python_paths(), build_tools=True).stdout == b"True\n"


def test_a_writable_folder(run, work):
    assert run("sh", "-c", 'echo made > "$TMPDIR/file"', write=[work]).ok
    assert (work / "file").read_text() == "made\n"


@pytest.mark.parametrize("kind", ["tcp", "udp", "unix"])
def test_no_socket_reaches_the_tests_own_server(python, kind, tmp_path_factory):
    family = socket.AF_UNIX if kind == "unix" else socket.AF_INET
    style = socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM
    with socket.socket(family, style) as server:
        server.bind(str(tmp_path_factory.mktemp("s") / "s") if kind == "unix" else ("127.0.0.1", 0))
        if kind != "udp":
            server.listen()
        server.setblocking(False)
        connect = f"s = socket.socket({int(family)}, {int(style)}); s.connect({server.getsockname()!r}); s.send(b'x')"
        assert b"PermissionError" in python(f"import socket; {connect}").stderr
        with pytest.raises(BlockingIOError):
            server.recv(1) if kind == "udp" else server.accept()


def test_another_process_is_out_of_reach(run, bystander):
    finished = run("sh", "-c", f"cat /proc/{bystander.pid}/environ; kill -9 {bystander.pid}")
    assert (finished.stdout, finished.ok, bystander.poll()) == (b"", False, None)


def test_time_ends_the_whole_tree(run):
    finished = run("sh", "-c", "sleep 600 & echo $!; setsid sleep 600 & echo $!; while :; do :; done", seconds=1.5)
    assert finished.ended == "time"
    assert [is_gone(int(pid)) for pid in finished.stdout.split()] == [True, True]


def test_nothing_outlives_a_command_that_exits(run):
    finished = run("sh", "-c", "sleep 600 & echo $!")
    assert finished.ok
    assert is_gone(int(finished.stdout))


def test_cancel(run):
    cancel = threading.Event()
    threading.Timer(0.1, cancel.set).start()
    assert run("sleep", "600", cancel=cancel).ended == "cancelled"


def test_endless_output(run):
    finished = run("yes", output_bytes=1000)
    assert (finished.ended, len(finished.stdout)) == ("output", 1000)


def test_memory(python):
    finished = python("import time; kept = b'x' * (200 << 20); time.sleep(600)", memory_mb=64)
    assert finished.ended == "memory"
    assert finished.peak_mb > 64


def test_the_number_of_processes_is_capped(run):
    finished = run("sh", "-c", "for i in $(seq 200); do sleep 600 & echo $!; done")
    started = [int(pid) for pid in finished.stdout.split()]
    assert 32 < len(started) < 80
    assert all(map(is_gone, started))


def test_processes_that_have_ended_do_not_count(run):
    assert run("sh", "-c", "for i in $(seq 200); do /bin/true || exit 1; done").ok


def test_it_dies_with_its_parent(work):
    inside = "sleep 600 & echo $$ $! > pids.new; mv pids.new pids; wait"
    code = (
        "from pathlib import Path; from bot import sandbox; "
        f"sandbox.run(['sh', '-c', {inside!r}], cwd=Path({str(work)!r}), write=[{str(work)!r}], seconds=600)"
    )
    with subprocess.Popen([sys.executable, "-c", code]) as parent:
        try:
            wait_until((work / "pids").exists)
            pids = [int(pid) for pid in (work / "pids").read_text().split()]
            assert not any(map(is_gone, pids))
        finally:
            parent.kill()
    wait_until(lambda: all(map(is_gone, pids)))


def test_many_threads_and_the_count_of_cpu_time(run):
    before = sandbox.child_cpu_seconds()
    with ThreadPoolExecutor(8) as pool:
        runs = list(pool.map(lambda number: run("cat", stdin=b"%d" % number), range(64)))
    assert [int(finished.stdout) for finished in runs] == list(range(64))
    assert sandbox.child_cpu_seconds() - before >= sum(finished.cpu_seconds for finished in runs) * 0.999 > 0


def test_python_can_import_this_package(python):
    assert python("import bot.c.ir; print('ok')").stdout == b"ok\n"


def test_a_wrapper_brings_what_it_names_but_no_home(run, tmp_path, monkeypatch):
    root, home, wrapper = tmp_path / "root", tmp_path / "home", tmp_path / "tool"
    for folder, text in ((root, "data"), (home, SECRET)):
        folder.mkdir()
        (folder / "file").write_text(text)
    monkeypatch.setenv("HOME", str(home))
    wrapper.write_text(f"#!/bin/sh\nR={root}\nH={home}\nABOVE={tmp_path}\ncat $R/file $H/file\n")
    wrapper.chmod(0o755)
    assert run(wrapper).stdout == b"data"


def test_without_the_launcher_time_and_output_are_still_limited(run, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert not sandbox.status.__wrapped__().available
    assert run("sleep", "600", seconds=0.1).ended == "time"
    assert run("yes", output_bytes=10).ended == "output"
    assert run("sh", "-c", "exit 4").returncode == 4


def test_without_landlock_the_limits_still_apply(run, tmp_path, monkeypatch):
    older = tmp_path / "launcher"
    source = Path(sandbox.__file__).with_name("sandbox_launcher.c").read_text()
    on_an_old_kernel = source.replace("CREATE_RULESET = 444", "CREATE_RULESET = 9999")
    subprocess.run(["gcc", "-x", "c", "-", "-o", older], input=on_an_old_kernel, text=True, check=True)
    monkeypatch.setattr(sandbox, "_launcher", lambda: older)
    status = sandbox.status.__wrapped__()
    assert not status.available
    assert "does not offer Landlock" in status.description
    assert run("sleep", "600", seconds=0.1).ended == "time"
    assert run(sys.executable, "-c", "kept = b'x' * (200 << 20)\nwhile True: pass", memory_mb=64).ended == "memory"
