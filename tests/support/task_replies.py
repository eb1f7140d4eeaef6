"""A benchmark task's model-written files, turned into the replies that a model would give."""

import re
from pathlib import Path

DEFINITION = re.compile(r"^(?:static )?\w[\w *]*?(\w+)\([^;{]*\)\s*\{\n.*?^\}\n", re.DOTALL | re.MULTILINE)
ASSERTION = re.compile(r"^ *assert\((.*?)\);\n", re.DOTALL | re.MULTILINE)

LIBRARY_TEST = '#include <assert.h>\n#include "level.h"\nint main(void)\n{\n    assert(level_clamp(-5) == 0);\n}\n'
LIBRARY = {
    "kind": "library",
    "path": "level.c",
    "code": '#include "level.h"\nint level_clamp(int level)\n{\n    int result = level;\n'
    "    if (result < 0)\n        result = 0;\n    return result;\n}\n",
    "files": [
        {"path": "level.h", "code": "#pragma once\nint level_clamp(int level);\n"},
        {"path": "test_level.c", "code": LIBRARY_TEST},
    ],
}


def task_replies(folder):
    folder = Path(folder)
    program, annotated = (folder / "program.c").read_text(), (folder / "annotated.c").read_text()
    listed = re.findall(r"^(\d+)\. (.*)$", (folder / "properties.md").read_text(), re.MULTILINE)
    properties = [{"id": f"P{number}", "text": text} for number, text in listed]
    own = {found[1]: program.count("\n", 0, found.start()) + 1 for found in DEFINITION.finditer(program)}
    lines = program.split("\n")
    helpers, claims = [], []
    for definition in DEFINITION.finditer(annotated):
        name, code = definition[1], definition[0]
        if name not in own:
            helpers.append({"name": name, "code": code})
            continue
        for assertion in ASSERTION.finditer(code):
            line = own[name] + ASSERTION.sub("", code[: assertion.start()]).count("\n")
            predicate = " ".join(assertion[1].split())
            placed = {"function": name, "line": line, "line_text": lines[line - 1], "predicate": predicate}
            claims.append({**placed, "property": _closest(properties, predicate)})
    constants = [line.split("=", 1) for line in (folder / "reduced.txt").read_text().split() if "=" in line]
    return {
        "properties": {"properties": properties},
        "program": {"code": program},
        "claims": {"claims": claims, "helpers": helpers, "constants": [{"name": n, "value": v} for n, v in constants]},
    }


def _closest(properties, predicate):
    """The files do not say which assertion backs which property, so this goes by the words they share."""

    def stems(text):
        return {word[:5] for word in re.findall(r"[a-z]{4,}", text.lower())}

    best = max(properties, key=lambda entry: len(stems(entry["text"]) & stems(predicate)))
    return best["id"] if stems(best["text"]) & stems(predicate) else ""
