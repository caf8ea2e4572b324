"""Straightens and shortens a plateau in the posterior, by an exact change of variables.

Without any transmission, an outbreak shrinks as fast as its slowest stage empties. Every growth rate below
that floor gives the same counts, so only the prior ends the plateau. The first phase can reach it even where
there are many cases, because a larger first day's state makes up for a faster fall. That trade is a narrow
ridge, which turns a corner at the floor. A chain seldom gets round the corner, and is slow to come back.

So below the floor, the first day's state stops rising as the sampler follows the straight ridge, and each
step lowers the growth rate several times as far.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt

from nowcast.epi.arrays import Floats
from nowcast.inference.numba_op import apply
from nowcast.papers.compartments.growth import ROUNDING

Tensor = Any

# The plateau is about this many times as wide as the peak.
_STRETCH = 4.0


def arrays(
    *, floor: float, days: int, counted_day: float, log_start: float, start_loadings: Floats, scaling: Floats
) -> dict[str, Floats]:
    """The first phase lasts `days`, and its counts measure the level on `counted_day` best.

    It starts at the log level `log_start + start_loadings @ terms`, and aims at the first term. Adding
    `scaling` to the terms adds 1 to the log of every infected compartment on the first day.
    """
    aim, width = np.eye(len(start_loadings))[0], ROUNDING * days
    return {
        "depth_mean": np.array([(log_start + floor * days) / width]),
        "depth_design": (start_loadings - aim)[None] / width,
        "lower_growth": -width * aim[:, None],
        # The aim moves with the start, which leaves the growth rate and the Jacobian as they are.
        "lower_start": -ROUNDING * counted_day * (aim + scaling)[:, None],
        "stretch": np.array(_STRETCH - 1),
    }


def terms_of(sampled: Tensor, data: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
    """The terms and the log of the Jacobian. Well above the floor, the terms are what was sampled."""
    depth = data["depth_mean"] + apply(data["depth_design"], sampled)  # below the floor, in ROUNDINGs
    extra_depth = data["stretch"] * pt.softplus(depth)
    missed_fall = pt.softplus(depth + extra_depth) - extra_depth
    terms = sampled + apply(data["lower_growth"], extra_depth) + apply(data["lower_start"], missed_fall)
    return terms, pt.log1p(data["stretch"] * pt.sigmoid(depth))
