"""What every built-in model must satisfy."""

import json
from dataclasses import replace

import numpy as np
import pytest
from latex2mathml.converter import convert
from numpy.testing import assert_allclose

from schemas.catalogue import ModelDescription, describe
from service.core.encoding import decode, encode
from solvers.catalog import built_in, entries
from solvers.core.errors import InputError
from solvers.equilibria.find import solve_equilibria
from solvers.equilibria.system import steady_state_of
from solvers.model.declaration import Theory
from solvers.model.scenario import Scenario
from tests.support import ask, refusal

every_model = pytest.mark.parametrize("model_id", entries())


def described(model_id):
    return decode(encode(describe(entries()[model_id], built_in(model_id))))


@every_model
def test_its_entry_is_complete(model_id):
    entry = ModelDescription.model_validate(described(model_id))
    assert all(item.meaning for item in [*entry.states.values(), *entry.parameters.values()])
    assert all(convert(line).startswith("<math") for line in entry.equations.values())


@every_model
@pytest.mark.parametrize("analysis", ["trajectory", "equilibria", "stability"])
def test_its_definition_gives_the_same_answers(model_id, analysis):
    again = ask(analysis, model=described(model_id)["definition"])
    assert again == ask(analysis, model=model_id) | {"model": "custom"}


@every_model
def test_the_order_of_a_definitions_keys_does_not_matter(model_id):
    definition = json.loads(json.dumps(described(model_id)["definition"], sort_keys=True))
    again, original = (ask("stability", model=model) for model in (definition, model_id))
    for field in ("outcome", "exhaustive", "derived"):
        assert again[field] == original[field]
    assert again["equilibria"][-1]["state"] == pytest.approx(original["equilibria"][-1]["state"])
    again, original = (ask("trajectory", model=model)["states"] for model in (definition, model_id))
    assert_allclose([again[name] for name in original], list(original.values()), 1e-6)


@every_model
def test_every_preset_and_choice_runs(model_id):
    entry = entries()[model_id]
    requests = [{"preset": name} for name in entry.presets]
    for name, option in entry.options.items():
        values = option.choices or ([True, False] if isinstance(option.default, bool) else [])
        requests += [{"options": {name: value}} for value in values]
    for request in requests:
        assert ask("trajectory", model=model_id, **request)["status"] == "completed"
        assert ask("stability", model=model_id, **request)["outcome"] != "undetermined"


@every_model
def test_its_jacobian_matches_differences(model_id):
    scenario = Scenario.of(built_in(model_id))
    steady, parameters = steady_state_of(scenario.compiled), scenario.parameters
    state = solve_equilibria(scenario).states[-1] * 0.9
    nudges = np.diag(1e-6 * state)
    ahead, behind = (steady.linearise(state + way * nudges, parameters).rhs for way in (1, -1))
    exact = steady.linearise(state, parameters).jacobian
    assert_allclose(exact * state, (ahead - behind).T / 2e-6, 1e-6, 1e-8 * state.max())


@every_model
def test_the_general_search_finds_what_its_closed_forms_give(model_id):
    """Two independent roads, on seeded random parameters."""
    model, random = built_in(model_id), np.random.default_rng(1)
    unknown = replace(model, theory=Theory())
    low, high = np.array([parameter.limits for parameter in model.scalars.values()]).T
    compared = 0
    for _ in range(250 if len(model.states) < 5 else 100):
        shifts = random.normal(0, 0.8, len(low)) * (random.random(len(low)) < 12 / len(low))
        scenario = Scenario(model, (Scenario.of(model).parameters * np.exp(shifts)).clip(low, high))
        try:
            scenario.check()
        except InputError:
            continue
        known, found = (
            solve_equilibria(scenario),
            solve_equilibria(Scenario(unknown, scenario.parameters)),
        )
        assert found.states.shape == known.states.shape, scenario.values
        assert_allclose(found.states, known.states, 1e-7)
        compared += known.exhaustive
    assert compared > 20


def test_an_edited_definition_keeps_no_closed_form():
    definition = described("toxic-predator-prey")["definition"]
    definition["states"]["prey"]["equation"] += " - 0.1*sqrt(prey)*adult"
    answer = ask("stability", model=definition)
    assert answer["proof_range"] or not answer["exhaustive"]
    assert answer["derived"] == {}
    assert not any(found["criteria"]["global_result"] for found in answer["equilibria"])


@pytest.mark.parametrize(
    ("request_fields", "path", "reason"),
    [
        ({"model": "reserv"}, ("model",), "Did you mean 'reserve'"),
        ({"model": 3}, ("model",), "a model's id"),
        ({}, ("model",), "required"),
        ({"model": "pond", "parameter": {}}, ("parameter",), "Did you mean 'parameters'"),
        ({"model": "pond", "preset": "harvest"}, ("preset",), "harvest-cycle"),
        (
            {"model": "pond", "options": {"variant": "fractoin"}},
            ("options", "variant"),
            "'fraction'",
        ),
        ({"model": "pond", "options": {"varient": "x"}}, ("options", "varient"), "'variant'"),
        ({"model": "reserve", "parameters": {"alpah2": 1}}, ("parameters", "alpah2"), "'alpha2'"),
        ({"model": "reserve", "parameters": {"K": 0}}, ("parameters", "K"), "greater than 0"),
        ({"model": "reserve", "parameters": {"K": "1"}}, ("parameters", "K"), "a number"),
        ({"model": "reserve", "parameters": {"K": True}}, ("parameters", "K"), "number"),
        ({"model": "reserve", "parameters": {"K": [1, 2]}}, ("parameters", "K"), "not a list"),
        ({"model": "age-structured", "options": {"classes": 101}}, ("options", "classes"), "100"),
        (
            {"model": "age-structured", "parameters": {"K": [1, 2]}},
            ("parameters", "K"),
            "10 classes",
        ),
        (
            {"model": "age-structured", "parameters": {"p": [0.5] * 9 + [2]}},
            ("parameters", "p", 9),
            "1",
        ),
    ],
)
def test_validation_follows_from_the_declaration(request_fields, path, reason):
    error = refusal("equilibria", **request_fields)
    assert error.path == path
    assert reason in error.detail
