import pytest

from bot.review.context import AnalysisContext
from bot.review.local import review_branch
from bot.verify.request import Options


@pytest.fixture
def pull(project):
    """Commits two versions. A file of the first stays unless the second gives it None."""

    def commit(base, change):
        project.commit(base)
        for path in (path for path, text in change.items() if text is None):
            (project.root / path).unlink()
        project.commit({path: text for path, text in change.items() if text is not None}, branch="change")
        return project

    return commit


@pytest.fixture
def review(pull):
    def run(base, change, **context):
        return review_branch(pull(base, change).root, None, AnalysisContext(options=Options(), **context))

    return run
