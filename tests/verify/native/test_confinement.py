"""`factbot verify` on code that oversteps: it ends, says why, and shows nothing that it should not see."""

import json
import socket

import pytest

SECRET = "secret_of_this_test"
HEADERS = "#include <assert.h>\n#include <stdio.h>\n"


@pytest.fixture
def secret(tmp_path):
    (tmp_path / "secret.h").write_text(f"{SECRET} is not C\n")
    return tmp_path / "secret.h"


@pytest.fixture
def verify(project):
    def verified(code, budget=60):
        project.write("a.c", HEADERS + code)
        ran = project.run("verify", "a.c", "--json", "--budget", budget, env={"OPENAI_API_KEY": SECRET})
        assert SECRET not in ran.stdout + ran.stderr
        return ran.status, ran.json["files"][0]

    return verified


def test_an_include_from_outside_the_checkout(verify, secret):
    status, file = verify(f'#include "{secret}"\nint main(void) {{}}\n')
    assert status == 2
    assert "secret.h" in file["error"]


def test_an_include_from_the_git_folder(verify, project):
    project.commit()
    project.write(".git/token", f"{SECRET} is not C\n")
    status, file = verify('#include ".git/token"\nint main(void) {}\n')
    assert status == 2
    assert ".git/token" in file["error"]


def test_a_program_that_reads_an_outside_file(verify, secret):
    status, file = verify(f"""
        int main(void) {{
            FILE *file = fopen("{secret}", "r");
            assert(file && fgetc(file) != '{SECRET[0]}');
        }}
    """)
    assert status == 0
    assert not any((each["counterexample"] or {}).get("confirmed") for each in file["assertions"])
    assert "which the sandbox does not allow" in json.dumps(file)


def test_a_program_that_connects_to_the_tests_own_server(verify):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        status, file = verify(f"""
            #include <arpa/inet.h>
            int main(void) {{
                struct sockaddr_in to = {{AF_INET, htons({server.getsockname()[1]}), {{htonl(INADDR_LOOPBACK)}}}};
                assert(connect(socket(AF_INET, SOCK_STREAM, 0), (void *)&to, sizeof to) == 0);
            }}
        """)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert status == 0
    assert "uses the network" in json.dumps(file)


@pytest.mark.parametrize(
    ("body", "message"), [("", "ran out of time"), ('printf("%65536d", 0);', "printed too much output")]
)
def test_a_program_that_never_ends(verify, body, message):
    status, file = verify(f"int main(void) {{ for (;;) {{ {body} }} assert(0); }}")
    assert status == 0
    assert file["assertions"][0]["status"] in ("unreached", "unknown")
    assert message in json.dumps(file)
