"""Samples a PyMC model with nutpie's NUTS, and checks the sample."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import arviz
import numpy as np
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc

from nowcast.epi.arrays import Floats
from nowcast.inference.compiled import Density, compiled_model
from nowcast.inference.diagnostics import Diagnostics
from nowcast.inference.graph import ModelBuilder
from nowcast.inference.whitening import whiten

CHAINS = 2
_ORDINARY = {"tune": 100, "draws": 550, "target_accept": 0.8, "maxdepth": 7}
_CAREFUL = {"tune": 300, "draws": 1500, "target_accept": 0.99, "maxdepth": 8}
# A nearly normal posterior bears longer steps, so that most draws take 7 of them and not 15.
_ORDINARY_IF_NORMAL = _ORDINARY | {"target_accept": 0.7}
_BRIEF = _ORDINARY | {"tune": 60, "draws": 300, "target_accept": 0.62}
_CAREFUL_IF_NORMAL = {"tune": 300, "draws": 1200, "target_accept": 0.95, "maxdepth": 7}


@dataclass(frozen=True)
class Posterior:
    """Draws of every free variable and Deterministic, the chains end to end on axis 0."""

    draws: Mapping[str, Floats]
    divergences: int
    repeats: int = 1  # of each draw, side by side

    def repeated(self, times: int) -> "Posterior":
        """For predictions that are mostly fresh randomness, which is far cheaper than more sampling."""
        draws = {name: np.repeat(values, times, axis=0) for name, values in self.draws.items()}
        return Posterior(draws, self.divergences, self.repeats * times)

    def __getitem__(self, name: str) -> Floats:
        return self.draws[name]

    def diagnose(self, *quantities: Floats) -> Diagnostics:
        """Checks what will be published: each quantity has the shape [draw] or [draw, anything]."""
        columns = np.column_stack(quantities)[:: self.repeats]
        by_chain = [column.reshape(CHAINS, -1) for column in columns.T]
        with warnings.catch_warnings():
            # A chain that never moved gives NaN, which fails the checks.
            warnings.simplefilter("ignore", RuntimeWarning)
            return Diagnostics(
                r_hat=float(np.max([arviz.rhat(column) for column in by_chain])),
                ess=float(np.min([arviz.ess(column) for column in by_chain])),
                divergences=self.divergences,
                draws=len(columns),
            )


def sample_posterior(
    build: ModelBuilder,
    data: Mapping[str, Floats | float],
    *,
    scales: Sequence[str] = (),
    seed: int,
    careful: bool,
    nearly_normal: bool = False,
    brief: bool = False,
) -> Posterior:
    """Samples a model's posterior.

    `build` is a module-level function, compiled once a process whatever the data's shapes.

    The search for the mode starts from each variable's `initval`, which may be one of the data. `scales`
    names the positive variables that are standard deviations of others, or of the observations.
    `nearly_normal` is for a model whose posterior is so once whitened. `brief` often does for those.
    """
    model = compiled_model(build, data)
    start, positions = model.load(data)
    indices = np.arange(len(start))
    scale_indices = np.array([index for name in scales for index in indices[positions[name]]], dtype=int)
    whitening = whiten(model.density, start, scale_indices)
    first, second = (_ORDINARY_IF_NORMAL, _CAREFUL_IF_NORMAL) if nearly_normal else (_ORDINARY, _CAREFUL)
    settings = second if careful else _BRIEF if brief else first
    nuts_seed = int(np.random.default_rng([seed, careful]).integers(1, 2**63))
    points, divergences = _run_nuts(whitening.apply(model.density), len(start), nuts_seed, settings)
    return Posterior(model.variables(np.array([whitening.restore(point) for point in points])), divergences)


def _run_nuts(density: Density, size: int, seed: int, settings: Mapping[str, Any]) -> tuple[Floats, int]:
    target = from_pyfunc(
        size,
        make_logp_fn=lambda: density,
        make_expand_fn=lambda *_: lambda point: {"point": point.copy()},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(size,)],
        expanded_names=["point"],
        make_initial_point_fn=lambda chain_seed: np.random.default_rng(chain_seed).normal(0, 0.5, size),
    )
    trace = nutpie.sample(
        target, chains=CHAINS, cores=1, seed=seed, progress_bar=False, save_warmup=False, **settings
    )
    return trace.posterior["point"].to_numpy().reshape(-1, size), int(trace.sample_stats["diverging"].sum())
