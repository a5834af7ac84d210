"""Seeded random rational models of fisheries, and a dense search that shares no code with Shoal."""

import itertools

import numpy as np

NAMES = "wxyz"
# The share of its prey that one consumer takes.
RESPONSES = [
    "{a}",
    "{a}/(1 + {h}*{prey})",
    "{a}*{prey}/(1 + {h}*{prey}**2)",
    "{a}/(1 + {h}*{prey}**2)",
    "{a}/(1 + {h}*{prey} + {c}*{consumer})",
]


def rational_model(random, size):
    """Return each state's equation, for a web of producers, consumers, patches and stages."""

    def number(middle=1.0):
        return f"{middle * np.exp(random.normal(0, 0.8)):.4g}"

    terms = {}
    for name in NAMES[:size]:
        earlier = list(terms)
        role = random.choice(["producer", "consumer", "consumer", "patch", "stage"])
        other = str(random.choice(earlier)) if earlier else ""
        if not earlier or role in ("producer", "patch"):
            allee = f"*({name}/{number(0.5)} - 1)" if random.random() < 0.2 else ""
            terms[name] = [f"{number()}*{name}*(1 - {name}/{number(10)}){allee}"]
        else:
            terms[name] = [f"-{number(0.2)}*{name}"]
            if random.random() < 0.5:
                terms[name].append(f"-{number(0.05)}*{name}**2")
        if other and role == "producer":
            terms[name].append(f"-{number(0.1)}*{name}*{other}")
            terms[other].append(f"-{number(0.1)}*{name}*{other}")
        elif other and role == "consumer":
            for prey in [n for n in earlier if n == other or random.random() < 0.3]:
                share = random.choice(RESPONSES).format(
                    a=number(0.6), h=number(0.4), c=number(0.2), prey=prey, consumer=name
                )
                terms[prey].append(f"-{name}*{prey}*{share}")
                terms[name].append(f"{number(0.5)}*{name}*{prey}*{share}")
        elif other:
            outward, back = number(0.3), number(0.3)
            births = f"{back}*{name}" + (f"/(1 + {number(0.2)}*{name})" if role == "stage" else "")
            terms[other] += [f"-{outward}*{other}", births]
            terms[name] += [f"{outward}*{other}"] + [f"-{births}"] * (role == "patch")
        if random.random() < 0.25:
            terms[name].append(f"-{number(0.4)}*{name}/({number()} + {name})")
    return {name: " + ".join(parts) for name, parts in terms.items()}


def rates_of(equations):
    """Return the rates as a function of an array whose last axis is the states."""
    code = compile(f"[{', '.join(equations.values())}]", "rates", "eval")
    return lambda x: np.stack(
        eval(code, dict(zip(equations, np.moveaxis(x, -1, 0), strict=True))), -1
    )


def jacobians_of(rates, x):
    """Return them by complex steps, which are exact but for roundoff."""
    return rates(x[..., None, :] + 1e-100j * np.eye(x.shape[-1])).imag.swapaxes(-1, -2) * 1e100


def dense_search(equations, random, starts=150):
    """Return the roots that Newton's method in logarithms reaches on each face, with repeats."""
    size, rates = len(equations), rates_of(equations)
    present = np.repeat(list(itertools.product([False, True], repeat=size)), starts, axis=0)
    x = present * 10.0 ** random.uniform(-2.5, 2.5, present.shape)
    both = present[:, :, None] & present[:, None, :]
    for _ in range(40):
        units = np.where(present, x, 1)
        growth = present * rates(x) / units
        slopes = jacobians_of(rates, x) * units[:, None, :] / units[:, :, None]
        slopes = np.where(both, slopes - growth[:, :, None] * np.eye(size), np.eye(size))
        steps = np.linalg.solve(slopes + 1e-13 * np.eye(size), -growth[..., None])[..., 0]
        x = x * np.exp(steps / np.maximum(1, np.abs(steps).max(axis=1, keepdims=True)))
    return x[(np.abs(rates(x)) <= 1e-11 * x).all(axis=1) & (np.abs(steps) < 1e-9).all(axis=1)]
