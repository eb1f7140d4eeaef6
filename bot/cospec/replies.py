"""The shapes of the model's replies, and reading them out of whatever text it sends."""

import json
import re
from typing import Any, ClassVar, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

MAX_OBJECTS_TRIED = 200


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _null_means_absent(cls, data: object) -> object:
        return {name: value for name, value in data.items() if value is not None} if isinstance(data, dict) else data


class Reply(Part):
    """Each has one field without a default, so that a stray `{}` in a chatty reply is not taken for it."""

    stage: ClassVar[str]  # also names the prompt's template


class Promise(Part):
    id: str
    text: str
    quote: str = ""


class Sample(Part):
    stdin: str
    stdout: str


class Helper(Part):
    name: str
    code: str


class Placed(Part):
    function: str = ""
    line: int = 0
    line_text: str = ""
    predicate: str


class Claim(Placed):
    sentence: str = ""
    property: str = ""
    precondition: bool = False


class LibraryClaim(Part):
    form: Literal["contract", "invariant", "scenario"]
    function: str = ""
    variables: str = ""
    steps: str = ""
    predicate: str
    sentence: str = ""
    property: str = ""


class AssertNote(Part):
    line: int
    sentence: str = ""
    property: str = ""


class Constant(Part):
    name: str
    value: int | str  # a value that is no integer is ignored, and does not spoil the reply


class Edit(Part):
    line: int = 0
    old: str
    new: str


class Diagnosis(Part):
    failure: int
    explanation: str = ""
    wrong: Literal["code", "claim"]
    edits: list[Edit] = []
    predicate: str = ""
    sentence: str = ""


class NewFile(Part):
    path: str
    code: str


class FileEdit(Edit):
    path: str


class Scenario(Part):
    purpose: str = ""
    code: str
    quote: str = ""


class Reading(Part):
    difference: int
    explanation: str = ""
    quote: str = ""
    intended: bool


class Excuse(Part):
    alarm: int
    argument: str = ""
    quote: str = ""
    misuse: bool = False


class Properties(Reply):
    stage = "properties"
    not_a_task: str = ""
    properties: list[Promise]
    examples: list[Sample] = []


class Program(Reply):
    stage = "program"
    kind: Literal["program", "library", "addition", ""] = ""
    path: str = ""
    code: str
    files: list[NewFile] = []
    edits: list[FileEdit] = []


class Claims(Reply):
    stage = "claims"
    properties: list[Promise] = []
    helpers: list[Helper] = []
    library: list[LibraryClaim] = []
    claims: list[Claim]
    asserts: list[AssertNote] = []
    invariants: list[Placed] = []
    constants: list[Constant] = []


class Invariants(Reply):
    stage = "invariants"
    invariants: list[Placed]


class Repair(Reply):
    stage = "repair"
    diagnoses: list[Diagnosis]
    helpers: list[Helper] = []


class Translation(Reply):
    stage = "translation"
    cannot: str = ""
    helpers: list[Helper] = []
    claims: list[Placed]


class Scenarios(Reply):
    stage = "scenarios"
    usage: str = ""  # thinking it through first makes for better scenarios
    scenarios: list[Scenario]


class Assessment(Reply):
    stage = "assessment"
    promises_no_change: str = ""
    differences: list[Reading]
    alarms: list[Excuse] = []


R = TypeVar("R", bound=Reply)


class Unreadable(Exception):
    """The message says what is wrong with a reply, in words fit to send back."""


def strict_schema(shape: type[Reply]) -> dict[str, Any]:
    """As structured output wants it: every field required, no other allowed, no defaults."""
    schema = shape.model_json_schema()
    for record in (schema, *schema.get("$defs", {}).values()):
        record.pop("title")
        record.update(required=list(record["properties"]), additionalProperties=False)
        for member in record["properties"].values():
            member.pop("title", None)
            member.pop("default", None)
    return {"title": shape.stage, **schema}


def read(text: str, shape: type[R]) -> R:
    """The last object in the text that has the shape: models think aloud, fence their JSON and correct themselves."""
    problem = "it holds no complete JSON object"
    for found in sorted(_objects(text), key=lambda found: found.keys().isdisjoint(shape.model_fields)):
        try:
            return shape.model_validate(found)
        except ValidationError as error:
            if problem.startswith("it holds"):
                problem = "; ".join(f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()[:5])
    raise Unreadable(problem)


def without_fence(code: str) -> str:
    """C as it should be, when the model wrapped it in Markdown."""
    fenced = re.fullmatch(r"\s*```[\w+]*[ \t]*\r?\n(.*?)\s*```\s*", code, re.DOTALL)
    return fenced[1] if fenced else code


def _objects(text: str) -> list[dict[str, Any]]:
    """Outermost objects, last first."""
    decoder = json.JSONDecoder(strict=False)  # code is often sent with its line breaks unescaped
    text = text.encode(errors="replace").decode()
    found: list[dict[str, Any]] = []
    position = 0
    for _ in range(MAX_OBJECTS_TRIED):
        start = re.compile(r'\{\s*"').search(text, position)
        if start is None:
            break
        try:
            value, position = decoder.raw_decode(text, start.start())
            found.append(json.loads(json.dumps(value, ensure_ascii=False).encode(errors="replace")))
        except (ValueError, RecursionError):
            position = start.end()
    return found[::-1]
