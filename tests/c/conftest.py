import textwrap

import pytest

from bot.c.source import Build, Source


@pytest.fixture
def write(tmp_path):
    """Saves files in a project, and gives the Source of the first."""

    def save(files, **build):
        files = {"main.c": files} if isinstance(files, str | bytes) else files
        for name, content in files.items():
            path = tmp_path / "project" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).lstrip("\n").encode())
        return Source(tmp_path / "project", next(iter(files)), Build(**build))

    return save
