"""Shoal's public interface as a set of one-line promises, for the compatibility test.

After adding to the interface, `python -m tests.interface` adds the new promises to the record. It
never removes one.
"""

import re
from pathlib import Path

from typer.main import get_command

from service.cli.commands import app as command_line
from service.core.problems import KINDS
from service.core.settings import Settings
from service.http.routes.replies import OTHER_FORMATS

RECORD = Path(__file__).with_name("released_interface.txt")
# A request that was valid stays so only if these bounds do not tighten.
_BOUNDS = ("minimum", "exclusiveMinimum", "maximum", "exclusiveMaximum", "maxItems", "maxLength")


def _shapes(schema):
    """The types, values and members that a schema allows. Named schemas stay names."""
    if "$ref" in schema:
        yield schema["$ref"].rpartition("/")[2]
    for member in schema.get("anyOf", schema.get("oneOf", ())):
        yield from _shapes(member)
    values = schema.get("enum", [schema["const"]] if "const" in schema else [])
    yield from map(repr, values)
    inner = schema.get("items") or schema.get("additionalProperties")
    if isinstance(inner, dict) and inner:
        yield from (f"{schema['type']} of {shape}" for shape in _shapes(inner))
    elif "type" in schema and not values:
        yield schema["type"]


def _fields(name, schema, in_requests):
    required = schema.get("required", [])
    if in_requests:
        yield f"{name} requires {sorted(required)}"
    for field, member in schema.get("properties", {}).items():
        if field in required and not in_requests:
            yield f"{name}.{field} is always given"
        yield from (f"{name}.{field} may be {shape}" for shape in _shapes(member))
        if member.get("default") is not None:
            yield f"{name}.{field} defaults to {member['default']!r}"
        yield from (
            f"{name}.{field} has {bound} {member[bound]}" for bound in _BOUNDS if bound in member
        )


def _operations(route, operation):
    yield from (f"{route} takes {p['in']} {p['name']}" for p in operation.get("parameters", ()))
    bodies = {"accepts": operation.get("requestBody", {})}
    bodies |= {
        f"gives {code}": reply for code, reply in operation["responses"].items() if code < "300"
    }
    for verb, body in bodies.items():
        for media_type, content in body.get("content", {}).items():
            # The schema of a table or a chart says no more than its media type does.
            is_shown = verb != "accepts" and media_type in OTHER_FORMATS
            shapes = () if is_shown else _shapes(content.get("schema", {}))
            yield " ".join([route, verb, media_type, *shapes])


def _names_in(parts):
    return set(re.findall(r"#/components/schemas/([\w-]+)", str(parts)))


def promises(client):
    document = client.get("/openapi.json").json()
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield from _operations(f"{method.upper()} {path}", operation)
    schemas = document["components"]["schemas"]
    bodies = [
        op.get("requestBody") for methods in document["paths"].values() for op in methods.values()
    ]
    in_requests = _names_in(bodies)
    for _ in schemas:
        in_requests |= _names_in([schemas[name] for name in in_requests])
    for name, schema in schemas.items():
        yield from _fields(name, schema, name in in_requests)
    for listed in client.get("/v1/models").json()["models"]:
        model = client.get(f"/v1/models/{listed['id']}").json()
        for part in ("states", "outputs", "fleets", "presets"):
            yield from (f"model {model['id']} has {part}.{name}" for name in model[part])
        for part in ("parameters", "options"):
            yield from (
                f"model {model['id']} has {part}.{name} = {item['default']!r}"
                for name, item in model[part].items()
            )
    yield from (f"problem {kind.status} {kind.type}" for kind in KINDS.values())
    yield from (f"setting SHOAL_{name.upper()}" for name in Settings.model_fields)
    for name, command in get_command(command_line).commands.items():
        yield from (f"shoal {name} {flag}" for option in command.params for flag in option.opts)


if __name__ == "__main__":
    from fastapi.testclient import TestClient

    from service.app import create_app

    recorded = RECORD.read_text().splitlines() if RECORD.exists() else []
    current = promises(TestClient(create_app(Settings(log_level="warning"))))
    RECORD.write_text("".join(f"{line}\n" for line in sorted({*recorded, *current})))
