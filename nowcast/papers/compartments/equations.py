"""The one PyMC model of every compartment model. The flows are data, so it is compiled once for all."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented

from nowcast.inference.numba_op import NumbaOp, apply
from nowcast.models.observation.likelihood import add_likelihood, noise_scales
from nowcast.models.protocol import FORECAST_DAYS
from nowcast.papers.compartments import growth, plateau, solver

Tensor = Any

STREAMS = ("first", "second")
SCALES = ("step_size", *(scale for stream in STREAMS for scale in noise_scales(stream)))
_STEP_SIZE_UNCERTAINTY = 0.5
# Compiled models are cached by their graph, which must therefore change when the solver does.
_VERSION = hashlib.sha256(b"".join(Path(str(m.__file__)).read_bytes() for m in (growth, solver))).hexdigest()


def model(data: Mapping[str, Tensor]) -> None:
    """Declares the model.

    `terms` are each phase's level, whose prior is on the growth rates; and then standard normals.
    The sampler moves them through the change of variables in plateau.py.
    """
    sampled = pm.Flat("sampled", shape=data["start"].shape[0], initval=data["start"])
    terms, log_jacobian = plateau.terms_of(sampled, data)
    pm.Deterministic("terms", terms)
    pm.Potential("jacobian", log_jacobian)
    pm.Potential("normal_prior", -data["is_normal"] * terms**2 / 2)
    free = data["mean"] + apply(data["design"], terms)
    rows = _Counts()(free, *(data[name] for name in ("table", "edges", "drive", "counted", "steps_a_day")))

    # The rotation makes the growth rates independent, whatever the size of their weekly steps.
    step_size = pm.LogNormal("step_size", 0, _STEP_SIZE_UNCERTAINTY)
    variance = 1 + (step_size**2 - 1) * data["weekly_share"]
    pm.Potential("growth_prior", -(apply(data["rotation"], rows[2]) ** 2 / variance + pt.log(variance)) / 2)
    for row, stream in enumerate(STREAMS):
        add_likelihood(stream, data, rows[row, :-FORECAST_DAYS])


def _counts(free: Any, table: Any, edges: Any, drive: Any, counted: Any, steps: Any) -> Any:
    """[row, day]: the two streams, and a row that starts with the phases' growth rates."""
    moved, _, _, by_phase, _ = growth.run(
        np.ascontiguousarray(free), table.astype(np.int64), edges.astype(np.int64), drive, int(steps.item())
    )
    rows = counted @ moved.T
    for phase in range(len(by_phase)):
        rows[2, phase] = by_phase[phase]
    return rows


def _gradient(free: Any, table: Any, edges: Any, drive: Any, counted: Any, steps: Any, by_rows: Any) -> Any:
    flows, days, by_each = table.astype(np.int64), edges.astype(np.int64), np.ascontiguousarray(by_rows)
    return growth.pull_back(
        np.ascontiguousarray(free), flows, days, drive, int(steps.item()), by_each.T @ counted, by_each[2]
    )


class _SolverOp(NumbaOp):
    version = _VERSION


class _Counts(_SolverOp):
    function = _counts
    output_dimensions = (2,)

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], gradients: list[Tensor]) -> list[Tensor]:
        data = (grad_not_implemented(self, index, inputs[index]) for index in range(1, len(inputs)))
        return [_Gradient()(*inputs, gradients[0]), *data]


class _Gradient(_SolverOp):
    function = _gradient
    output_dimensions = (1,)
