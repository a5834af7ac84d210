"""The basins in words."""

from collections.abc import Sequence

from solvers.basins.result import Basin
from solvers.core.text import figure, listed
from solvers.model.phrases import MOST_NAMED
from solvers.model.scenario import Scenario
from solvers.stability.ends import End
from solvers.stability.summary import describe_end


def summarise_basins(
    scenario: Scenario, ends: Sequence[End], basins: Sequence[Basin], runs: int, undecided: float
) -> str:
    """Return where the starts lead, and the shocks that the best equilibrium survives."""
    clauses = [
        f"from {_percent(basin.share.value)}, {describe_end(scenario, end)}"
        for end, basin in zip(ends[:MOST_NAMED], basins, strict=False)
    ]
    if undecided:
        clauses.append(f"{_percent(undecided)} are undetermined")
    text = f"Of {runs:,} random initial states: {'; '.join(clauses)}."
    resting = [basin for basin in basins if basin.survivable_cut]
    if not resting:
        return text
    best = min(resting, key=lambda basin: len(basin.lost))
    which = "that equilibrium" if len(resting) == 1 else "the first equilibrium with most species"
    cuts = sorted((cut, name) for name, cut in (best.survivable_cut or {}).items() if cut < 1)
    if not cuts:
        return f"{text} At {which}, the fishery recovers from any partial loss of one state."
    limits = listed(f"{_percent(cut)} of {name}" for cut, name in cuts[:MOST_NAMED])
    return f"{text} At {which}, the fishery recovers from a sudden loss of up to {limits}."


def _percent(share: float) -> str:
    """Return a percentage, with enough digits that it does not round to 100."""
    return f"{figure(100 * share, 3 if share < 0.999 or share == 1 else 6)}%"
