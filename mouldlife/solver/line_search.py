"""The line search of both Newton solvers."""

from collections.abc import Callable


def search[T](
    evaluate: Callable[[float], tuple[T, float]], initial_slope: float, least_factor: float, shortest: float
) -> tuple[T, float]:
    """Return the accepted point along a Newton step, and the fraction of the step at which it lies.

    `evaluate(fraction)` returns a point and the slope there: the residual dotted with the step. The residual is
    minus the gradient of a convex function, or nearly so, and this slope therefore falls through zero at the minimum.
    The whole step is taken unless the slope there is below -initial_slope / 2. The fraction is then cut by the secant
    rule, by a factor of at least `least_factor` each time, until it is under `shortest`.
    """
    fraction = 1.0
    point, slope = evaluate(fraction)
    while slope < -0.5 * initial_slope and fraction > shortest:
        secant = initial_slope / (initial_slope - slope)
        fraction *= max(least_factor, secant)
        point, slope = evaluate(fraction)
    return point, fraction
