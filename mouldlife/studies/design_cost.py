"""What a search minimises: a design's cost by each cause that can end its life."""

from collections.abc import Sequence

from mouldlife.results.study import Objective, Row

# The largest is the design's own cost. Each is smoother than that, which has a kink where the cause changes.
# One is 0 if its cause never ends the life.
type Costs = tuple[float, ...]

DISQUALIFIED = 1e6  # added to the cost, so that any design that qualifies is preferred


def design_costs(row: Row, objective: Objective, lives: Sequence[float]) -> Costs:
    """Return the row's objective as it would be if each of `lives` were its life, in place of the shortest."""
    cost = row.objective(objective) + (DISQUALIFIED if row.disqualified else 0.0)
    shortest = min(lives)
    if not 0 < cost < DISQUALIFIED or shortest <= 0:
        return (cost,) * len(lives)
    return tuple(cost if life == shortest else cost * shortest / life for life in lives)
