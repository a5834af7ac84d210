"""Sends requests through the generated Python client. It runs in the generator's environment.

Its argument is the service's URL. stdin has a list of requests for each analysis, and stdout gets
the answer to the first of each.
"""

import json
import sys
from importlib import import_module
from keyword import iskeyword

import attrs
from shoal_client import Client, models
from shoal_client.types import UNSET


def as_constructed(value):
    """The value as a program would build it, with the client's defaults for what is left out."""
    if isinstance(value, list):
        return list(map(as_constructed, value))
    if not attrs.has(type(value)):
        return value
    given = {f.name: getattr(value, f.name) for f in attrs.fields(type(value)) if f.init}
    built = type(value)(**{k: as_constructed(v) for k, v in given.items() if v is not UNSET})
    for key in getattr(value, "additional_keys", ()):
        built[key] = as_constructed(value[key])
    return built


answers = {}
for name, (class_name, bodies) in json.load(sys.stdin).items():
    module = name.replace("-", "_") + "_" * iskeyword(name)
    operation = import_module(f"shoal_client.api.analyses.{module}")
    requests = [getattr(models, class_name).from_dict(body) for body in bodies]
    assert [request.to_dict() for request in requests] == bodies, name
    answer = operation.sync(client=Client(sys.argv[1]), body=as_constructed(requests[0]))
    answers[name] = answer.to_dict()
json.dump(answers, sys.stdout)
