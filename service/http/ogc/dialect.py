"""JSON Schema in the older dialect of OpenAPI 3.0, which is the one that OGC clients read."""

from typing import Any

from schemas.base import Payload

# Leaving these out makes a schema looser, never wrong.
_UNKNOWN_TO_3_0 = frozenset(
    {"$defs", "contentMediaType", "discriminator", "patternProperties", "propertyNames"}
)
_NULL = {"type": "null"}


def schema_3_0(schema: Any, definitions: Payload | None = None) -> Any:
    """Return a schema in OpenAPI 3.0's dialect, with any `definitions` written out in place."""
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema and definitions is not None:
        target = definitions[schema["$ref"].rpartition("/")[2]]
        return schema_3_0(target | _without(schema, "$ref"), definitions)
    result: Payload = {}
    for keyword, value in _without(schema, *_UNKNOWN_TO_3_0).items():
        match keyword:
            case "properties":
                result[keyword] = {k: schema_3_0(part, definitions) for k, part in value.items()}
            case "items" | "additionalProperties" | "not":
                result[keyword] = schema_3_0(value, definitions)
            case "anyOf" | "oneOf" | "allOf":
                result[keyword] = [schema_3_0(part, definitions) for part in value]
            case "prefixItems":
                result["items"] = {"anyOf": [schema_3_0(part, definitions) for part in value]}
            case "const":
                result["enum"] = [value]
            case "examples":
                result["example"] = value[0]
            case "exclusiveMinimum" | "exclusiveMaximum":
                result |= {keyword: True, keyword.removeprefix("exclusive").lower(): value}
            case _:
                result[keyword] = value
    return _with_one_of(_without_null_type(result))


def _with_one_of(schema: Payload) -> Payload:
    """Return a choice between disjoint types as `oneOf`, which is how the standard writes it."""
    types = [kind for member in schema.get("anyOf", ()) for kind in _types(member)]
    if not types or None in types or len(set(types)) < len(types):
        return schema
    return _without(schema, "anyOf") | {"oneOf": schema["anyOf"]}


def _types(schema: Payload) -> set[str | None]:
    """Return the JSON types that a schema allows, with None if it does not say."""
    if members := schema.get("oneOf", schema.get("anyOf")):
        return set().union(*map(_types, members))
    if schema.get("enum") == [None]:
        return {"null"}
    kind = "number" if schema.get("type") == "integer" else schema.get("type")
    return {kind, "null"} if schema.get("nullable") else {kind}


def _without_null_type(schema: Payload) -> Payload:
    if _NULL not in schema.get("anyOf", ()):
        return schema
    others = [part for part in schema["anyOf"] if part != _NULL]
    if len(others) == 1 and "type" in others[0] and "enum" not in others[0]:
        return {**others[0], **_without(schema, "anyOf"), "nullable": True}
    null = {"type": "object", "nullable": True, "enum": [None]}
    return schema | {"anyOf": [*others, null], "nullable": True}


def _without(mapping: Payload, *keys: str) -> Payload:
    return {key: value for key, value in mapping.items() if key not in keys}


def document_3_0(document: Payload) -> Payload:
    """Return an OpenAPI 3.1 document as 3.0."""
    schemas = {name: schema_3_0(s) for name, s in document["components"]["schemas"].items()}
    return document | {
        "openapi": "3.0.3",
        "info": _without(document["info"], "summary"),
        "paths": _in_paths(document["paths"]),
        "components": document["components"] | {"schemas": schemas},
    }


def _in_paths(node: Any) -> Any:
    if isinstance(node, list):
        return [_in_paths(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {key: (schema_3_0 if key == "schema" else _in_paths)(part) for key, part in node.items()}
