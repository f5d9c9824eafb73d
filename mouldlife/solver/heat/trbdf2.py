"""One step of TR-BDF2 (Bank and others, 1985), with the error estimate of Hosea and Shampine (1996).

With H the nodal enthalpy, f the inflow, γ = 2 − √2, d = γ/2 and w = √2/4, a step of length h is

    H(T_γ) = H_0 + h d (f_0 + f_γ)                the trapezoidal rule, to t + γ h
    H(T_1) = H_0 + h (w f_0 + w f_γ + d f_1)      BDF2, to t + h

It is second order and L-stable, so it damps a thermal shock. Both stages have the Jacobian dH/dT / (d h) − df/dT. Since
it advances the enthalpy, it conserves energy at any step size, even across the whole freezing range.

PETSc's TS has the same scheme, as the DIRK method `es213sal`. It is written out here for two reasons. Advancing H(T)
and not T needs TSSetTransientVariable, which petsc4py does not expose. And a calibration repeats the steps of an
earlier solve, so that the two differ smoothly.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.solver.heat.newton import NewtonSolver, StageValue

GAMMA = 2 - math.sqrt(2)
_D = GAMMA / 2
_W = math.sqrt(2) / 4
_ERROR_WEIGHTS = ((4 * _W - 1) / 3, -1 / 3, 2 * _D / 3)  # those above, less those of an embedded third-order formula


@dataclass(frozen=True)
class Step:
    """A finished step, with its three stages."""

    start: StageValue
    middle: StageValue
    end: StageValue
    error: float  # the estimate of its local error, K

    @property
    def length(self) -> float:
        """h, in s."""
        return self.end.time - self.start.time

    def temperature_at(self, time: float) -> Array:
        """Return the temperature at a time within the step, on the parabola through the three stages."""
        a, b, c = lagrange_weights((time - self.start.time) / self.length)
        return np.asarray(a * self.start.temperature + b * self.middle.temperature + c * self.end.temperature)

    @property
    def end_rate(self) -> Array:
        """The slope of that parabola at the end, K/s."""
        start = (1 - GAMMA) / GAMMA * self.start.temperature
        middle = self.middle.temperature / (GAMMA * (1 - GAMMA))
        end = (2 - GAMMA) / (1 - GAMMA) * self.end.temperature
        return (start - middle + end) / self.length

    @property
    def heat_lost(self) -> Array:
        """The heat that left each owned node through the faces, J."""
        mean_outflow = _W * (self.start.outflow + self.middle.outflow) + _D * self.end.outflow
        return mean_outflow * self.length


def lagrange_weights(s: Any) -> tuple[Any, Any, Any]:
    """Return the weights of a step's start, middle and end, a fraction `s` of the way through it."""
    start = (s - GAMMA) * (s - 1) / GAMMA
    middle = s * (s - 1) / (GAMMA * (GAMMA - 1))
    end = s * (s - GAMMA) / (1 - GAMMA)
    return start, middle, end


def take_step(newton: NewtonSolver, start: StageValue, end_time: float, rate: Array, tolerance: float) -> Step:
    """Return the step from `start` to `end_time`, or raise StepFailed.

    `rate`, in K/s, is for the first guesses. `tolerance` is the error that the step is meant to have, K.
    """
    h = end_time - start.time
    middle_time = start.time + GAMMA * h
    guess = start.temperature + GAMMA * h * rate
    newton.linearise(middle_time, guess, _D * h)
    known = start.enthalpy + _D * h * start.inflow
    middle = newton.solve(middle_time, known, _D * h, guess, tolerance)

    # Extrapolate through the middle: by a parabola with the starting rate or, where none is known, by a line.
    power = 2 if newton.space.dot(rate, rate) else 1
    correction = (middle.temperature - guess) / GAMMA**power
    guess = start.temperature + h * rate + correction
    known = start.enthalpy + _W * h * (start.inflow + middle.inflow)
    end = newton.solve(end_time, known, _D * h, guess, tolerance)

    # The error in H is h times this. The Jacobian turns it into one in T, and damps its stiff part.
    a, b, c = _ERROR_WEIGHTS
    error_rate = a * start.inflow + b * middle.inflow + c * end.inflow
    error = newton.solve_linear(error_rate / _D, 0.15)
    return Step(start, middle, end, newton.step_error(error))
