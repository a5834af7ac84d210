"""Clients from two generators at their default settings. `make generators` installs those."""

import json
import os
import re
import subprocess

import pytest

from service.core.analyses import ANALYSES
from tests.service.http.test_defaults import as_generated
from tests.service.support import connect
from tests.support import ROOT
from tests.test_docs import DOCUMENTED_ADDRESS

TOOLS = ROOT / "build/generators"
EXAMPLES = {name: list(row.request.examples.values()) for name, row in ANALYSES.items()}
pytestmark = pytest.mark.skipif(
    not (TOOLS / ".installed").exists() and not os.environ.get("CI"), reason="run make generators"
)


def run(folder, *command, stdin=None):
    """The command's output, with the generators first on the path."""
    path = os.pathsep.join([f"{TOOLS}/bin", f"{TOOLS}/node_modules/.bin", os.environ["PATH"]])
    variables = {"PATH": path, "PYTHONPATH": f"{folder}/shoal-client", "NO_PROXY": "127.0.0.1"}
    done = subprocess.run(
        command, cwd=folder, env=os.environ | variables, input=stdin, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout, done.stderr


def recipe(language, server):
    page = (ROOT / "docs/clients.md").read_text()
    code = re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1]
    return code.replace(DOCUMENTED_ADDRESS, server.url)


@pytest.fixture(scope="module")
def plain(server):
    """What a client written by hand gets."""
    with connect(server) as client:
        run = {"model": "pond", "preset": "harvest-cycle"}
        return {
            "document": client.get("/openapi.json").json(),
            "answers": {
                name: client.post(f"/v1/{name}", json=bodies[0]).raise_for_status().json()
                for name, bodies in EXAMPLES.items()
            },
            "outcome": client.post("/v1/stability", json={"model": "reserve"}).json()["outcome"],
            "heading": client.post("/v1/trajectory?format=csv", json=run).text.splitlines()[0],
        }


def test_the_python_client(server, plain, tmp_path):
    said = run(tmp_path, "openapi-python-client", "generate", "--url", f"{server.url}/openapi.json")
    assert "Unable to process" not in "".join(said)
    assert "will not be generated" not in "".join(said)

    requests = {name: [row.request.__name__, EXAMPLES[name]] for name, row in ANALYSES.items()}
    script = ROOT / "tests/service/http/generated/call_analyses.py"
    answers, _ = run(tmp_path, "python", script, server.url, stdin=json.dumps(requests))
    assert json.loads(answers) == plain["answers"]

    (tmp_path / "examples").symlink_to(ROOT / "examples")
    printed, _ = run(tmp_path, "python", "-c", recipe("py", server))
    outcome, _verdict, heading, status = printed.splitlines()
    assert (outcome, heading, status) == (plain["outcome"], plain["heading"], "completed")


def typescript_calls(server, document):
    """A program in which every example must compile, and the first of each analysis runs."""
    lines = [
        'import createClient from "openapi-fetch";',
        'import type { paths } from "./shoal.js";',
        f'const shoal = createClient<paths>({{ baseUrl: "{server.url}" }});',
        "const answers: Record<string, object> = {};",
    ]
    for name, bodies in EXAMPLES.items():
        filled = (json.dumps(as_generated(document, name, body)["json"]) for body in bodies)
        calls = ", ".join(f'() => shoal.POST("/v1/{name}", {{ body: {body} }})' for body in filled)
        lines.append(f"""{{
            const {{ data }} = await [{calls}][0]();
            if (typeof data !== "object" || !("version" in data)) throw new Error("{name}");
            const codes: string[] = data.warnings.map((warning) => warning.code);
            // @ts-expect-error
            data.no_such_field;
            answers["{name}"] = data;
        }}""")
    return "\n".join([*lines, "console.log(JSON.stringify(answers));"])


def test_the_typescript_client(server, plain, tmp_path):
    (tmp_path / "node_modules").symlink_to(TOOLS / "node_modules")
    (tmp_path / "package.json").write_text('{"type": "module"}')
    (tmp_path / "recipe.ts").write_text(recipe("ts", server))
    (tmp_path / "calls.ts").write_text(typescript_calls(server, plain["document"]))
    run(tmp_path, "openapi-typescript", f"{server.url}/openapi.json", "-o", "shoal.d.ts")
    options = ["--strict", "--target", "es2022", "--module", "nodenext", "--skipDefaultLibCheck"]
    run(tmp_path, "tsc", *options, "recipe.ts", "calls.ts")

    # JavaScript writes a large whole float with no exponent, and Python would read that exactly.
    answers = json.loads(run(tmp_path, "node", "calls.js")[0], parse_int=float)
    assert answers == json.loads(json.dumps(plain["answers"]), parse_int=float)
    printed = run(tmp_path, "node", "recipe.js")[0].splitlines()
    assert printed == [plain["outcome"], plain["heading"], "completed"]
