"""What may foretell the growth that today's infections will show in the daily counts.

A level is the log of the last 7 days' cases. Every term of a day uses only that day and earlier ones, but for
the range of mobility, which is that of the whole history.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from nowcast.epi.arrays import Floats
from nowcast.models.growth import priors
from nowcast.models.growth.regression import FEW_CASES, OFFSET, Basis, Term, earlier, trailing_mean

_LEAST_DAYS_OF_WEEK = 5
# Quantiles, so that a week or two of holiday does not set the range.
_LOW, _HIGH = 0.1, 0.9
_MOST_ABOVE_HIGH = 0.1


@dataclass(frozen=True)
class Mobility:
    """By day, without its weekly pattern. Each day has the value that had been published by then."""

    log_level: Floats
    elasticity: float = 0.0  # of growth, as the model has fitted it

    @property
    def share(self) -> Floats:
        """Against its usual high. A step matters less at a low level, where few contacts are left to cut."""
        return np.exp(np.minimum(self.log_level - np.quantile(self.log_level, _HIGH), _MOST_ABOVE_HIGH))


def weekly_levels(counts: Floats) -> Floats:
    """From counts by day on the last axis. NaN where too few of the 7 days are known."""
    padded = np.pad(counts, [(0, 0)] * (counts.ndim - 1) + [(6, 0)], constant_values=np.nan)
    weeks = np.lib.stride_tricks.sliding_window_view(padded, 7, axis=-1)
    days = np.isfinite(weeks).sum(axis=-1)
    total = 7 * np.maximum(np.nansum(weeks, axis=-1), 0) / np.maximum(days, 1)
    return np.where(days >= _LEAST_DAYS_OF_WEEK, np.log(total + OFFSET), np.nan)


def growth(levels: Floats, weeks: int = 1) -> Floats:
    """The mean growth of the last weeks."""
    return (levels - earlier(levels, 7 * weeks)) / weeks


def terms(levels: Floats, parent: Floats, mobility: Mobility, lag_days: int) -> dict[str, Term]:
    """`levels` is [series, day], and shows infections `lag_days` late. A flat `parent` says nothing."""
    share = mobility.share
    # How far it has moved since the infections that the last fortnight's cases show.
    moved = share - earlier(uniform_filter1d(share, 7, mode="nearest"), lag_days + 6)
    is_few = FEW_CASES / (FEW_CASES + np.exp(levels))
    own = _lasting(growth(levels), moved) * (1 - is_few)
    above_recent = at_most(levels - trailing_mean(levels, 21), 1)
    above_usual = at_most(levels - np.cumsum(levels, axis=1) / np.arange(1, levels.shape[1] + 1), 1)
    is_traceable = priors.TRACEABLE_CASES / (priors.TRACEABLE_CASES + np.exp(levels))

    height = share - np.quantile(share, [_LOW, _HIGH]).mean()
    trust = np.tanh(mobility.elasticity / priors.TRUSTED_ELASTICITY)
    against = np.clip(-np.sign(height) * growth(levels) * (1 - is_few) / priors.REFUTING_GROWTH, 0, 1)
    refuted = against * np.exp(-((moved / priors.STEADY_MOBILITY) ** 2))

    before = at_most(growth(earlier(levels, 7), 2), priors.MOST_GROWTH_BEFORE)
    surge = np.maximum(growth(levels) - np.maximum(before, 0) - priors.SURGE_FROM, 0) * (1 - is_few)
    parent_before = _lasting(growth(earlier(parent, 7), 2), moved)
    effect = at_most(mobility.elasticity * moved, priors.MOST_MOBILITY_CHANGE)
    return {
        "own rise": Term(np.maximum(own, 0), *priors.RISE),
        "own fall": Term(np.minimum(own, 0), *priors.FALL),
        "a fall that has lasted": Term(np.minimum(np.maximum(own, before), 0), *priors.LASTING_FALL),
        "own growth before": Term(before, *priors.GROWTH_BEFORE),
        "a cluster among few cases": Term(is_few * above_recent, *priors.CLUSTER),
        "a wave that tracing can end": Term(is_traceable * np.maximum(above_usual, 0), *priors.TRACING),
        "a sudden surge": Term(_lasting(surge, moved), *priors.SURGE),
        "parent's growth": Term(_lasting(growth(parent), moved), *priors.PARENT, Basis.OTHER_REGIONS),
        "parent's growth before": Term(parent_before, *priors.PARENT_BEFORE, Basis.OTHER_REGIONS),
        "mobility within its range": Term(
            trust * height * (1 - refuted), *priors.MOBILITY_LEVEL, Basis.MOBILITY
        ),
        "mobility's change": Term(effect, *priors.MOBILITY_CHANGE, Basis.MOBILITY),
    }


def _lasting(rate: Floats, mobility_moved: Floats) -> Floats:
    """What may last of that growth. The faster a rise, the sooner falling mobility ends it."""
    speed = (1 + np.maximum(rate, 0) / priors.TYPICAL_RISE) / 2
    left = np.exp(speed * np.minimum(mobility_moved, 0) / priors.MOBILITY_FALL_THAT_TURNS)
    return np.where(rate > 0, left * at_most(rate, priors.MOST_RISE), at_most(rate, priors.MOST_FALL))


def at_most(values: Floats, limit: float) -> Floats:
    """Small values as they are, and large ones close to the limit or to its negative."""
    return limit * np.tanh(values / limit)
