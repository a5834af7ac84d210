"""How often the interval proofs succeed, and what they add to the time of `stability`."""

import itertools
import time

import numpy as np

from benchmarks.dynamics import shoal
from benchmarks.harness import best_time, report
from solvers.catalog import built_in
from solvers.equilibria.find import describe_equilibria, find_equilibria, solve_equilibria
from solvers.equilibria.proof.certify import certify, with_proofs
from solvers.model.declaration import Model, State
from solvers.model.scenario import Scenario
from tests.random_models import rational_model

PAPERS = ["reserve", "toxic-predator-prey", "age-structured", "pond", "stage-delay"]
MODELS_OF_EACH_SIZE = 100


def random_models():
    print(f"Random rational models, {MODELS_OF_EACH_SIZE} of each size")
    random = np.random.default_rng(0)
    for size in (1, 2, 3, 4):
        complete, verdicts, boxes, times = [], [], [], []
        for _ in range(MODELS_OF_EACH_SIZE):
            states = {name: State(text) for name, text in rational_model(random, size).items()}
            scenario = Scenario.of(Model(states, {}))
            points = solve_equilibria(scenario, prove=True)
            started = time.process_time()
            boxes.append(certify(scenario, points.states, look_for_others=True).boxes)
            times.append(time.process_time() - started)
            complete.append(boxes[-1] >= 0 and points.exhaustive)
            found = describe_equilibria(scenario, points).equilibria
            verdicts += [equilibrium.stability.proved for equilibrium in found]
        report(f"{size} states: lists proved complete", 100 * np.mean(complete), "%", at_least=90)
        report("  verdicts proved", 100 * np.mean(verdicts), "%")
        report("  boxes, median", np.median(boxes))
        report("  longest search", 1e3 * max(times), "ms")


def papers():
    print("Stability of the papers' models")
    for name in PAPERS:
        scenario = Scenario.of(built_in(name))
        states, found = solve_equilibria(scenario).states, find_equilibria(scenario).equilibria

        def proofs(scenario=scenario, states=states, found=found):
            return with_proofs(scenario, certify(scenario, states, look_for_others=False), found)

        whole = best_time(shoal("stability", model=name), 0.3)
        report(name, whole * 1e3, "ms", at_most=10 if scenario.compiled.delays else 5)
        report("  of which proofs", best_time(proofs, 0.2) * 1e3, "ms", at_most=1.5)


def new_model():
    # A constant that differs each time keeps every cache from helping.
    rates = (1 + step / 1000 for step in itertools.count(1))

    def first_answer():
        equations = {
            "x": f"{next(rates)}*x*(1 - x) - a*x*y/(1 + b*x)",
            "y": "a*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
            "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
        }
        states = {name: {"equation": text} for name, text in equations.items()}
        shoal("stability", model={"states": states, "parameters": {"a": 5, "b": 2}})()

    took = best_time(first_answer)
    report("a new food chain of three states, compiling included", took * 1e3, "ms", at_most=60)


def main() -> None:
    random_models()
    papers()
    new_model()


if __name__ == "__main__":
    main()
