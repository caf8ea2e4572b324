"""Gives a daily model its R_t for the days that cases cannot yet show, and the infections that follow.

Today's R_t is that of the growth which expectation.py expects. Each of the model's draws is moved to it by
degrees, from the last day that cases show.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from nowcast.epi.arrays import Floats
from nowcast.models.growth import priors
from nowcast.models.growth.expectation import expected_growth
from nowcast.models.growth.regression import (
    FEW_CASES,
    FREEDOM,
    Basis,
)
from nowcast.models.growth.terms import Mobility
from nowcast.models.protocol import FORECAST_DAYS, TODAY, ModelInput

# The exponential of a whole Student-t has no mean. Its tails end at the outermost published quantiles.
_OUTERMOST_LEVEL = 0.01


@dataclass(frozen=True)
class Course:
    """A model's own draws, by draw and day, through the forecast."""

    rt: Floats
    infections: Floats
    outside: Floats  # the pressure from infectors that are not among those infections
    generation: Floats  # [day, day]
    incubation: Floats
    reporting_delay: float  # its mean
    unseen_days: int  # how far back the infections go that cases cannot yet show

    def infections_under(self, rt_factor: Floats) -> Floats:
        """The factor on infections when R_t changes by that one. Each day keeps its own luck."""
        moved, pressure = self.infections.copy(), self.infections @ self.generation.T + self.outside
        for day in range(moved.shape[1] + TODAY - self.unseen_days, moved.shape[1]):
            now = moved @ self.generation[day] + self.outside[:, day]
            moved[:, day] *= rt_factor[:, day] * now / pressure[:, day]
        return moved / self.infections


@dataclass(frozen=True)
class Outlook:
    rt_factor: Floats  # [draw, day]: on the model's own R_t
    rests_on: Floats  # [Basis]: what each adds to today's log R_t


def outlook(
    data: ModelInput,
    course: Course,
    rng: np.random.Generator,
    mobility: Mobility | None = None,
    from_mobility: float = 0.0,
) -> Outlook:
    """`from_mobility` is what the unseen change in mobility adds to the model's own log R_t today."""
    cases = (course.incubation @ np.median(course.infections, axis=0))[:-FORECAST_DAYS]
    expected = expected_growth(data, cases, course.reporting_delay, mobility or Mobility(np.zeros(data.days)))
    own, generation = np.log(course.rt[:, TODAY]), course.generation[-1, ::-1]
    generation_weeks = generation @ np.arange(len(generation)) / 7
    # Errors that go with the model's own, so that no draw has to move far.
    alike = priors.CORRELATION * (own - own.mean()) / own.std() + np.sqrt(
        1 - priors.CORRELATION**2
    ) * rng.standard_normal(len(own))
    goal = _log_rt(expected.parts.sum() + expected.scale * _student_errors(alike), generation)
    # Steady counts need an R_t under 1 where imports add to them.
    local = course.infections @ course.generation[TODAY]
    goal += np.median(np.log(local / (local + course.outside[:, TODAY])))
    parts = expected.parts * generation_weeks

    if (of_parent := _borrowed_log_rt(data)) is not None:
        few = FEW_CASES / (FEW_CASES + cases[-7:].sum())
        goal += few * (of_parent - np.median(goal))
        parts *= 1 - few
        parts[Basis.OTHER_REGIONS] += few * of_parent

    days_on = np.arange(course.rt.shape[1]) - (course.rt.shape[1] + TODAY)
    progress = np.clip(1 + days_on / max(course.unseen_days, 1), 0, 1)
    halfway = generation_weeks * (expected.halfway + expected.scale * _student_errors(rng.random(len(own))))
    shift = np.outer(goal - own, progress**priors.APPROACH) + np.outer(halfway, 4 * progress * (1 - progress))

    own_parts = np.zeros(len(Basis))
    own_parts[[Basis.CASES, Basis.MOBILITY]] = np.median(own) - from_mobility, from_mobility
    moved = 1 - expected.calm
    return Outlook(np.exp(moved * shift), moved * parts + expected.calm * own_parts)


def _student_errors(order: Floats) -> Floats:
    """Student-t errors in that order. Their levels are evenly spaced, so the seed moves no quantile."""
    levels = (np.argsort(np.argsort(order)) + 0.5) / len(order)
    return stdtrit(FREEDOM, np.clip(levels, _OUTERMOST_LEVEL, 1 - _OUTERMOST_LEVEL))


def _borrowed_log_rt(data: ModelInput) -> float | None:
    """Today's R_t of the parent, if the region borrows from it."""
    if (parent := data.settings.borrowed) is None:
        return None
    return float(np.interp((data.as_of - parent.first_day).days, range(len(parent.log_rt)), parent.log_rt))


def _log_rt(weekly_growth: Floats, generation_weights: Floats) -> Floats:
    """By the Euler-Lotka equation."""
    days = np.flatnonzero(generation_weights > 1e-9)
    weights = generation_weights[days] / generation_weights[days].sum()
    return -np.log(np.exp(-np.outer(weekly_growth, days) / 7) @ weights)
