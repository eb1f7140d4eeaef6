"""Which constants to shrink when nothing else yields a proof."""

import re
from collections.abc import Mapping


def shrunken(text: str, constants: Mapping[str, int], size: int, arrays_only: bool = False) -> dict[str, int]:
    """The limits of the file, at `size`: constants that size an array or end a loop, and that no format depends on."""
    mentions: dict[str, list[str]] = {name: [] for name, value in constants.items() if value > size}
    for line in text.split("\n"):
        for name in mentions.keys() & re.findall(r"\w+", line):
            mentions[name].append(line)

    def is_limit(name: str, text: str) -> bool:
        sizes = re.search(rf"\w\s+\w+(\[[^\]\n]*\])*\[\s*{name}\b[^\]\n]*\]", text)
        ends = re.search(rf"\b(for|while)\s*\(.*<=?\s*{name}\b", text)
        exact = re.search(rf"[=!]=\s*{name}\b|\b{name}\s*[=!]=|(gets|nlen|scanf)\s*\(.*\b{name}\b.*stdin", text)
        tabled = re.search(rf"\[\s*{name}\s*\][^;\n]*=\s*(?m:$|[{{\"])(?!\s*(0|false)\s*}})", text)
        literal = re.search(rf"define\s+{name}\s+\(?\d", text)  # one made of others shrinks with them
        return bool(literal and (sizes or (ends and not arrays_only)) and not exact and not tabled)

    return {name: size for name, lines in mentions.items() if is_limit(name, "\n".join(lines))}
