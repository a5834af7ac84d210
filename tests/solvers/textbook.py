"""Small models with known answers, as a client would post them."""


def model(states, parameters, **rest):
    declared = {n: {"equation": s} if isinstance(s, str) else s for n, s in states.items()}
    return {"states": declared, "parameters": parameters, **rest}


def signed(equation):
    return {"equation": equation, "signed": True}


def vary(parameter, low, high, points=None, scale="linear"):
    return {"parameter": parameter, "from": low, "to": high, "points": points, "scale": scale}


# AUTO's demonstration of that name.
PP2 = model({"u": "3*u*(1 - u) - u*v - q*(1 - exp(-5*u))", "v": "-v + b*u*v"}, {"q": 0.5, "b": 3})
ROSENZWEIG = model({"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "N*P/(1 + N) - P/2"}, {"K": 2})
HUTCHINSON = model(
    {"N": {"equation": "r*N*(1 - delay(N, tau))", "initial": 0.5}}, {"r": 1, "tau": 1}
)
RICKER = model({"x": {"equation": "x*exp(r*(1 - x))", "initial": 0.5}}, {"r": 1}, time="discrete")
LOGISTIC_MAP = model({"x": {"equation": "r*x*(1 - x)", "initial": 0.3}}, {"r": 2}, time="discrete")
DELAYED_MAP = model(
    {"x": {"equation": "r*x*(1 - delay(x, lag))", "initial": 0.3}},
    {"r": 1.5, "lag": 1},
    time="discrete",
)
QUOTA = model(
    {"N": {"equation": "r*N*(1 - N/K) - H", "initial": "K"}}, {"r": 0.5, "K": 1, "H": 0.1}
)
BUDWORM = model({"N": "r*N*(1 - N/K) - N^2/(1 + N^2)"}, {"r": 0.5, "K": 10})
