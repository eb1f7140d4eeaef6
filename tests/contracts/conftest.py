import shutil
from pathlib import Path

import pytest

LIBRARIES = Path(__file__).parents[1] / "data/libraries"


@pytest.fixture
def library(project):
    """Copies one of the sample libraries into the project."""

    def copy(name):
        shutil.copytree(LIBRARIES / name, project.root, dirs_exist_ok=True)
        return project

    return copy
