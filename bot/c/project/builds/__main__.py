"""Reads a job as JSON on standard input, and writes the build's Description. This runs in the sandbox."""

import json
import os
import sys

from bot.c.project.builds import autoconf, cmake, meson
from bot.c.project.builds.machine import Machine
from bot.c.project.builds.templates import TEMPLATE, Lookup, fill_any
from bot.c.project.builds.workspace import Workspace

_READERS = {"CMakeLists.txt": cmake.read, "meson.build": meson.read}
_READERS |= dict.fromkeys(("configure.ac", "configure.in"), autoconf.read)


def _fill_other_templates(workspace: Workspace, templates: list[str], known: Lookup) -> None:
    """The build may use them in a way that was beyond us, or with other options."""
    for name in templates:
        path, found = os.path.join(workspace.root, name), TEMPLATE.fullmatch(name)
        header = found[1] or found[2] if found else ""
        if path not in workspace.used_templates and workspace.description.header(os.path.basename(header)) is None:
            text = fill_any(workspace.read(path) or "", lambda macro: known(macro) or workspace.machine.guess(macro))
            workspace.make(os.path.join(workspace.root, header), text)


def main() -> None:
    job = json.load(sys.stdin)
    workspace = Workspace(job["root"], job["origin"], Machine(job["folders"], job["flags"]))
    reader = _READERS.get(os.path.basename(job["origin"]))
    _fill_other_templates(workspace, job["templates"], reader(workspace) if reader else lambda _: None)
    sys.stdout.write(workspace.description.dumps())


main()
