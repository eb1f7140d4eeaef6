"""GitHub's published schemas, so that the fake cannot merely agree with us."""

import json
from functools import cache
from pathlib import Path

from jsonschema import Draft7Validator
from jsonschema.exceptions import best_match

SCHEMAS = Path(__file__).parents[3] / ".tools" / "schemas"
_BLANKS = {"integer": 1, "number": 1, "boolean": False, "string": "", "array": [], "object": {}}
_valid = set()  # tests ask the same things again and again, and validating is most of their time


class Breach(AssertionError):
    pass


class Document:
    def __init__(self, name):
        path = SCHEMAS / name
        assert path.exists(), f"{path} is missing: run scripts/setup"
        self.root = json.loads(path.read_bytes())
        self._resolved = {}

    def plain(self, node):
        """The node as JSON Schema, with references followed and OpenAPI's `nullable` spelled out."""
        if isinstance(node, list):
            return [self.plain(item) for item in node]
        if not isinstance(node, dict):
            return node
        if isinstance(reference := node.get("$ref"), str):
            if reference not in self._resolved:
                _, _, section, name = reference.split("/")
                self._resolved[reference] = self.plain(self.root["components"][section][name])
            return self._resolved[reference]
        schema = {key: self.plain(value) for key, value in node.items() if key not in ("example", "examples")}
        return {"anyOf": [{"type": "null"}, schema]} if node.get("nullable") is True else schema


@cache
def _document(name):
    return Document(name)


@cache
def operation(method, template, enterprise):
    document = _document(f"openapi/generated/{'ghes-3.19' if enterprise else 'api.github.com'}.json")
    return document.plain(document.root["paths"][template][method.lower()])


def check_request(spec, query, body):
    known = {parameter["name"] for parameter in spec.get("parameters", ()) if parameter["in"] == "query"}
    if unknown := set(query) - known:
        raise Breach(f"{spec['operationId']} takes no parameter {unknown}")
    if schema := _json_schema(spec.get("requestBody", {})):
        validate(schema, body, spec["operationId"])
        if "properties" in schema and (unknown := set(body) - set(schema["properties"])):
            raise Breach(f"{spec['operationId']} takes no field {unknown}")


def reply(spec, status, body):
    if str(status) not in spec["responses"]:
        raise Breach(f"{spec['operationId']} never answers {status}")
    schema = _json_schema(spec["responses"][str(status)])
    return schema and validate(schema, conform(schema, body), f"the reply to {spec['operationId']}")


def webhook(name, payload):
    document = _document("openapi-webhooks/generated/api.github.com.json")
    title = "-".join(filter(None, ["webhook", name, payload.get("action")])).replace("_", "-")
    schema = document.plain({"$ref": f"#/components/schemas/{title}"})
    return validate(schema, conform(schema, payload), title)


def validate(schema, value, what):
    if (case := hash((id(schema), json.dumps(value)))) not in _valid:
        if error := best_match(Draft7Validator(schema).iter_errors(value)):
            raise Breach(f"{what}: at {error.json_path}: {error.message[:300]}")
        _valid.add(case)
    return value


def conform(schema, value):
    """Drops the fields that the schema does not know, and fills those it requires and we do not care about."""
    if value is None:
        return None
    if "allOf" in schema:
        parts = [conform(part, value) for part in schema["allOf"]]
        return {key: field for part in reversed(parts) for key, field in part.items()}
    if "properties" not in schema and (choices := schema.get("anyOf") or schema.get("oneOf")):
        return conform(next(choice for choice in choices if choice.get("type") != "null"), value)
    if isinstance(value, list):
        return [conform(schema.get("items", {}), item) for item in value]
    if not isinstance(value, dict) or not (fields := schema.get("properties")):
        return value
    open_ended = schema.get("additionalProperties")
    kept = {key: conform(fields.get(key, {}), item) for key, item in value.items() if key in fields or open_ended}
    return {key: _blank(fields.get(key, {})) for key in schema.get("required", ()) if key not in kept} | kept


def _blank(schema):
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return _blank(choices[0])
    if "enum" in schema:
        return schema["enum"][0]
    kind = schema.get("type", "object")
    if "null" in kind:
        return None
    return conform(schema, _BLANKS[kind if isinstance(kind, str) else kind[0]])


def _json_schema(part):
    return part.get("content", {}).get("application/json", {}).get("schema")
