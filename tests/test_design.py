"""A model is one file. An analysis is a `Result`, a request whose `solve` returns it, and a row."""

import json
import math
import os
import subprocess
import sys

import pytest

from tests.support import ROOT

MODEL = """
from solvers.catalog.entry import Entry, positive
from solvers.model.declaration import Model, State

ENTRY = Entry(
    "gompertz", "Gompertz growth", "Growth that slows with log size.", "Gompertz (1825)",
    lambda shape: Model({"N": State("N*log(K/N)")}, {"K": positive(50.0, "t", "Capacity")}),
)
"""
SOLVER = '''
from solvers.core.results import Result
from solvers.equilibria.find import solve_equilibria

class LargestStock(Result):
    largest: float
    """The greatest value of any state at any equilibrium."""

def largest_stock(scenario) -> LargestStock:
    return LargestStock(largest=float(solve_equilibria(scenario).states.max()))
'''
REQUEST = '''
from schemas.model_request import ModelRequest
from solvers.stability.largest import LargestStock, largest_stock

class LargestRequest(ModelRequest):
    """The largest stock at equilibrium."""
    examples = {"Gompertz": {"model": "gompertz"}}

    def solve(self, scenario) -> LargestStock:
        return largest_stock(scenario)
'''
ROW = '_TABLE = (Analysis("largest", "schemas.largest:LargestRequest"),'
# The new files join the real packages, whose kernels are compiled already.
PROGRAM = """
import json, sys, schemas, service.core, solvers.catalog, solvers.stability
for package in (schemas, service.core, solvers.catalog, solvers.stability):
    package.__path__.insert(0, f"{sys.argv[1]}/{package.__name__.replace('.', '/')}")

from fastapi.testclient import TestClient
from service.app import create_app
from service.core.settings import Settings

client, request = TestClient(create_app(Settings())), {"model": "gompertz"}
print(json.dumps({
    "route": client.post("/v1/largest", json=request).json(),
    "table": client.post("/v1/largest?format=csv", json=request).text,
    "process": client.post("/processes/largest/execution", json={"inputs": request}).json(),
    "openapi": client.get("/openapi.json").json(),
    "run": client.post("/v1/trajectory", json=request | {"times": [1]}).json(),
}))
"""


def test_adding_a_model_and_an_analysis(tmp_path):
    table = (ROOT / "service/core/analyses.py").read_text().replace("_TABLE = (", ROW)
    for name, text in {
        "solvers/catalog/gompertz.py": MODEL,
        "solvers/stability/largest.py": SOLVER,
        "schemas/largest.py": REQUEST,
        "service/core/analyses.py": table,
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    environment = os.environ | {"SHOAL_DATA_DIR": str(tmp_path), "SHOAL_LOG_LEVEL": "warning"}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, tmp_path], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert seen["route"]["largest"] == seen["process"]["largest"] == pytest.approx(50)
    assert "largest" in seen["table"]
    assert "/v1/largest" in seen["openapi"]["paths"]
    published = seen["openapi"]["components"]["schemas"]["LargestAnswer"]["properties"]
    assert published.keys() == seen["route"].keys()
    assert published["largest"]["description"].startswith("The greatest value")
    assert seen["run"]["states"]["N"] == pytest.approx([50 ** (1 - math.exp(-1))])
