import ast
import re
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
RUNTIME = [Requirement(text) for text in PROJECT["dependencies"]]
DEVELOPMENT = RUNTIME + [Requirement(text) for text in PROJECT["optional-dependencies"]["dev"]]


def files_under(folder):
    paths = (path for path in (ROOT / folder).rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {str(path.relative_to(ROOT)) for path in paths}


def pins(lock):
    return dict(re.findall(r"^([\w.-]+)==(\S+)", (ROOT / lock).read_text(), re.MULTILINE))


def test_the_wheel_built_from_the_sdist_carries_every_template_model_and_workflow(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}
    workflows = {name.replace("action/", "bot/") for name in files_under("action/workflows")}
    assert shipped == files_under("bot") | workflows
    assert {Path(name).suffix for name in shipped} >= {".c", ".h", ".j2", ".html", ".yml"}
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        assert not any(re.search(r"/\.(venv|tools|env)\b", name) for name in sdist.getnames())


@pytest.mark.parametrize(("lock", "wanted"), [("requirements.txt", RUNTIME), ("requirements-dev.txt", DEVELOPMENT)])
def test_the_lock_is_current_and_names_no_host(lock, wanted):
    pinned = pins(lock)
    stale = [
        requirement.name
        for requirement in wanted
        if not requirement.specifier.contains(pinned.get(canonicalize_name(requirement.name), "0.dev0"), False)
    ]
    assert stale == [], "run scripts/lock"
    assert pins("requirements.txt").items() <= pinned.items()
    assert "://" not in (ROOT / lock).read_text()


def test_every_library_that_the_source_imports_is_declared():
    imported = set()
    for path in (ROOT / "bot").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        guards = [node for node in nodes if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"]
        for node in set(nodes).difference(*(guard.body for guard in guards)):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    declared = {canonicalize_name(requirement.name) for requirement in RUNTIME}
    providers = packages_distributions()
    libraries = imported - sys.stdlib_module_names - {"bot"}
    assert {
        name for name in libraries if not declared & set(map(canonicalize_name, providers.get(name, [name])))
    } == set()
