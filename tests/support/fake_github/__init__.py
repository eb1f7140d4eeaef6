"""A strict GitHub on loopback: REST, GraphQL, git over HTTP and webhooks.

with FakeGitHub(tmp_path) as hub:
    repo = hub.add_repository("acme/widgets", {"README": "hello"})
    pull = repo.open_pull({"a.c": "int main(void) { return 0; }\\n"})
    hub.deliver(pull.event("opened"))   # or use the event's .name and .payload
    assert len(pull.reviews) == 1
"""

from tests.support.fake_github.events import Event
from tests.support.fake_github.git import Link, Submodule
from tests.support.fake_github.hub import FakeGitHub
from tests.support.fake_github.wire import Reply

__all__ = ["Event", "FakeGitHub", "Link", "Reply", "Submodule"]
