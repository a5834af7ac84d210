"""Small models with known answers, as a client would post them."""

from tests.models import posted

# AUTO's demonstration of that name.
PP2 = posted(
    {"u": "3*u*(1 - u) - u*v - q*(1 - exp(-5*u))", "v": "-v + b*u*v"}, parameters={"q": 0.5, "b": 3}
)
ROSENZWEIG = posted(
    {"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "N*P/(1 + N) - P/2"}, parameters={"K": 2}
)
HUTCHINSON = posted(
    {"N": {"equation": "r*N*(1 - delay(N, tau))", "initial": 0.5}}, parameters={"r": 1, "tau": 1}
)
RICKER = posted(
    {"x": {"equation": "x*exp(r*(1 - x))", "initial": 0.5}}, parameters={"r": 1}, time="discrete"
)
LOGISTIC_MAP = posted(
    {"x": {"equation": "r*x*(1 - x)", "initial": 0.3}}, parameters={"r": 2}, time="discrete"
)
DELAYED_MAP = posted(
    {"x": {"equation": "r*x*(1 - delay(x, lag))", "initial": 0.3}},
    parameters={"r": 1.5, "lag": 1},
    time="discrete",
)
QUOTA = posted(
    {"N": {"equation": "r*N*(1 - N/K) - H", "initial": "K"}},
    parameters={"r": 0.5, "K": 1, "H": 0.1},
)
BUDWORM = posted({"N": "r*N*(1 - N/K) - N^2/(1 + N^2)"}, parameters={"r": 0.5, "K": 10})
