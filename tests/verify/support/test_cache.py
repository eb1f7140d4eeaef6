"""A cache whose key misses a source file would serve a proof that a fixed fault made."""

import ast
from pathlib import Path

import bot
from bot.c import load_models
from bot.verify.support import cache

PACKAGE = Path(bot.__file__).parent
LOWERING = sorted((PACKAGE / "c/lowering").glob("*.py"))  # run in a process of its own, so nothing imports it


def with_imports(*files):
    """These Python files, and all of ours that they import, however indirectly."""
    found = list(files)
    for file in found:
        for node in ast.walk(ast.parse(file.read_text())):
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                module = PACKAGE.parent.joinpath(*(getattr(node, "module", None) or alias.name).split("."))
                choices = (module / f"{alias.name}.py", module / alias.name / "__init__.py", module.with_suffix(".py"))
                imported = next(filter(Path.exists, (*choices, module / "__init__.py")), None)
                # The package's own file only installs the aliases of released names.
                found += [imported] if imported not in (None, PACKAGE / "__init__.py", *found) else []
    return set(found)


def files_read_by(function, monkeypatch):
    read, read_bytes = set(), Path.read_bytes
    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", lambda path: read.add(path) or read_bytes(path))
        function()
    return read


def test_the_key_of_a_result_covers_all_the_code_that_makes_it(monkeypatch):
    hashed = files_read_by(cache.engine_digest.__wrapped__, monkeypatch)
    python = with_imports(PACKAGE / "verify/engine.py", *LOWERING)
    c = {path for part in ("c", "verify") for path in (PACKAGE / part).rglob("*.[ch]")}
    assert PACKAGE / "verify/libc/stdlib.c" in c and PACKAGE / "verify/solver/queries.py" in python
    assert (python | c) - hashed == set()


def test_the_key_of_the_library_models_covers_them_and_the_code_that_reads_them(monkeypatch):
    models = sorted((PACKAGE / "verify/libc").glob("*.c"))
    hashed = files_read_by(lambda: load_models._digest(models, 64), monkeypatch)
    python = with_imports(PACKAGE / "c/load_models.py", *LOWERING)
    reading = {path for path in python if path.is_relative_to(PACKAGE / "c")}
    assert PACKAGE / "c/lowering/expressions.py" in reading
    assert (reading | set((PACKAGE / "verify/libc").rglob("*.[ch]"))) - hashed == set()
