"""What a project's build would do, as far as reading its C files goes."""

import json
from dataclasses import asdict, dataclass, field

HEADER_SUFFIXES = (".h", ".inc", ".def", ".inl")


@dataclass
class Description:
    origin: str = ""  # the build file that it comes from
    headers: dict[str, str] = field(default_factory=dict)  # those that the build makes: the text of each, by its path
    commands: dict[str, list[str]] = field(default_factory=dict)  # the compiler's flags, by the file that is built
    flags: list[str] = field(default_factory=list)  # for a project that does not list its files
    read: dict[str, str] = field(default_factory=dict)  # the digests of the files that all this rests on

    def header(self, name: str) -> str | None:
        """By the name that an `#include` gives."""
        paths = [path for path in self.headers if f"/{path}".endswith(f"/{name}")]
        return self.headers[min(paths, key=len)] if paths else None

    def dumps(self) -> str:
        return json.dumps(asdict(self))

    @staticmethod
    def loads(text: str | bytes) -> "Description":
        return Description(**json.loads(text))
