"""What may foretell a region's growth, and what each sign is worth before the data says more.

A level is the log of a week's count. Every term of a week uses only that week and earlier ones. The same
values serve every place and disease.
"""

import numpy as np

from nowcast.epi.arrays import Flags, Floats
from nowcast.models.growth.regression import FEW_CASES, Basis, Term, earlier, trailing_mean

# Each week keeps this share of the week before's growth.
GROWTH_KEPT = 0.7
# Each earlier year weighs this much of the one after it. "No season" weighs as half a year.
YEAR_WEIGHT = 0.85
NO_SEASON_WEIGHT = 0.5
_YEAR = 365.25 / 7


def terms(
    levels: Floats, parent: Floats, parent_is_known: Flags, ahead: int, *, alone: bool = False
) -> dict[str, Term]:
    """The terms that predict how far each series' level moves in the `ahead` weeks after each week.

    A region that is `alone` is its own parent.
    """
    pooled = Basis.CASES if alone else Basis.OTHER_REGIONS
    # What a growth of 1 a week adds up to, as it fades.
    carried = float(np.sum(GROWTH_KEPT ** np.arange(ahead)))
    parent_now, parent_before = _growth(parent, 0, 1), _growth(parent, 1, 3)
    parent_growth, share = (parent_now + parent_before) / 2, levels - parent
    is_few = FEW_CASES / (FEW_CASES + np.exp(levels))
    parent_near_peak = _near_peak(parent)
    season = _Season(np.where(parent_is_known, parent, np.nan))
    usual_change = np.average(
        [season.change(at, at + ahead) for at in range(-3, 4)], 0, [1, 2, 3, 4, 3, 2, 1]
    )
    usual_level = season.mean(
        np.mean([season.earlier(ahead + at) for at in (-2, 0, 2)], axis=0) - parent[:, None]
    )

    def weekly(values: Floats, mean: float, sd: float, basis: Basis = Basis.CASES) -> Term:
        return Term(values, mean * carried, sd * carried, basis)

    return {
        "own growth": weekly(_growth(levels, 0, 1), 0.15, 0.15),
        "own growth before": weekly(_growth(levels, 1, 3), 0.15, 0.15),
        "parent's growth": weekly(parent_now, 0.25, 0.15, pooled),
        "parent's growth before": weekly(parent_before, 0.1, 0.15, pooled),
        "a chance step among few cases": Term(is_few * (levels - trailing_mean(levels, 3)), -0.7, 0.2),
        "parent's growth among few cases": Term(is_few * parent_growth, 0.3, 0.2 * carried, pooled),
        "above its recent share of the parent": weekly(share - trailing_mean(share, 12), -0.075, 0.1, pooled),
        "above its usual share of the parent": weekly(share - trailing_mean(share, 104), -0.02, 0.03, pooled),
        "near its earlier peak": weekly(_near_peak(levels), -0.05, 0.1),
        "parent near its earlier peak": weekly(parent_near_peak, -0.05, 0.1, pooled),
        "parent rising near its peak": weekly(
            parent_near_peak * np.maximum(parent_growth, 0), -0.1, 0.2, pooled
        ),
        "change in these weeks of earlier years": Term(usual_change, 0.4, 0.3, Basis.SEASON),
        "change in exactly these weeks, as at holidays": Term(
            season.change(0, ahead) - usual_change, 0.3, 0.3, Basis.SEASON
        ),
        "growth that the season explains": weekly(season.change(-1, 0), -0.16, 0.15, Basis.SEASON),
        "below the level of earlier years": weekly(np.tanh(usual_level / 1.5), 0.03, 0.05, Basis.SEASON),
        "constant": weekly(np.ones_like(parent), 0.03, 0.03),
    }


class _Season:
    """The parent's levels in the same weeks of earlier years."""

    def __init__(self, levels: Floats) -> None:
        self._levels, self._years = levels, np.arange(1, len(levels) // 52 + 2)

    def earlier(self, shift: int) -> Floats:
        """[week, year]: the level `shift` weeks after that week of each earlier year."""
        now = np.arange(len(self._levels))[:, None]
        then = now + shift - np.round(self._years * _YEAR).astype(int)
        return np.where((then >= 0) & (then <= now), self._levels[np.clip(then, 0, now)], np.nan)

    def mean(self, values: Floats) -> Floats:
        weights = np.isfinite(values) * YEAR_WEIGHT**self._years
        return np.nansum(values * weights, axis=1) / (weights.sum(axis=1) + NO_SEASON_WEIGHT)

    def change(self, start: int, end: int) -> Floats:
        return self.mean(self.earlier(end) - self.earlier(start))


def _growth(levels: Floats, end: int, start: int) -> Floats:
    return (earlier(levels, end) - earlier(levels, start)) / (start - end)


def _near_peak(levels: Floats) -> Floats:
    """The count over the highest of earlier waves. In the first year, higher ones may not have been seen."""
    highest = np.maximum.accumulate(trailing_mean(levels, 3), axis=-1)
    # A wave that breaks the record is held against the one before, until it is twice as high.
    peak = np.maximum(earlier(highest, 20), highest - np.log(2))
    unseen = np.maximum(1 - np.arange(levels.shape[-1]) / _YEAR, 0)
    return np.exp(np.minimum(levels - peak - unseen, 0.5))
