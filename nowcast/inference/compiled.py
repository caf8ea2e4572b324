"""A PyMC model as one fast function of a flat vector, compiled once for data of any shape."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import islice
from math import prod
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.replace import graph_replace

from nowcast.epi.arrays import Floats
from nowcast.inference.machine_code import graph_key, machine_code

# Called inside a pm.Model with the data as pm.Data. It must take shapes from them, not from Python.
ModelBuilder = Callable[[Mapping[str, Any]], None]
Density = Callable[[Floats], tuple[float, Floats]]


class CompiledModel:
    def __init__(self, build: ModelBuilder, dimensions: Mapping[str, int]) -> None:
        with pm.Model(check_bounds=False) as model, pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
            self._data = {name: pm.Data(name, np.ones((2,) * ndim)) for name, ndim in dimensions.items()}
            build(self._data)
            self._initial_point = make_initial_point_fn(model=model, jitter_rvs=set())
        self._model = model
        self._values = {variable.name: model.rvs_to_values[variable] for variable in model.free_RVs}
        self._recorded = [*model.free_RVs, *model.deterministics]
        inputs = [
            pt.dvector("flat"),
            pt.lvector("sizes"),
            *(pt.lvector() for value in self._values.values() if value.ndim > 1),
            *(data.type(name) for name, data in self._data.items()),
        ]
        key = graph_key(
            [*model.basic_RVs, *model.potentials, *model.deterministics, *model.value_vars, *inputs]
        )
        self._evaluate = machine_code(key, inputs, lambda: self._graph(*inputs))

    def _graph(self, flat: Any, sizes: Any, *others: Any) -> list[Any]:
        """The log density, its gradient, and the recorded variables' values and shapes.

        Every node saved shortens compiling, and every array returned costs a microsecond a call.
        """
        values = list(self._values.values())
        # One long chain of additions would be too large for PyTensor to fuse.
        terms = [term.sum() for term in self._model.logp(sum=False)]
        # Rewritten apart, the recorded variables would not share their work with the density.
        rewritten = rewrite_pregrad([*terms, *self._model.replace_rvs_by_values(self._recorded)])
        terms, recorded = rewritten[: len(terms)], rewritten[len(terms) :]
        outputs = [
            pt.stack(terms).sum(),
            _joined(pt.grad(pt.add(*terms), values)),
            _joined(recorded).astype("float64"),
            pt.as_tensor([length for each in recorded for length in each.shape], dtype="int64"),
        ]
        pieces = pt.split(flat, sizes, n_splits=len(values)) if len(values) > 1 else [flat]
        remaining, replacements = iter(others), {}
        for value, piece in zip(values, pieces, strict=True):
            if value.ndim > 1:
                piece = piece.reshape(next(remaining), ndim=value.ndim)
            elif value.ndim == 0:
                piece = piece[0]
            replacements[value] = (
                pt.specify_shape(piece, value.type.shape) if any(value.type.shape) else piece
            )
        return graph_replace(
            outputs, replacements | dict(zip(self._data.values(), remaining, strict=True)), strict=False
        )

    def load(self, data: Mapping[str, Floats | float]) -> tuple[Floats, dict[str, slice]]:
        """Swaps the data in. Returns the starting point, and where each variable lies in it."""
        arrays = [np.array(data[name], dtype=float, order="C") for name in self._data]
        for variable, array in zip(self._data.values(), arrays, strict=True):
            variable.set_value(array)
        point = self._initial_point(0)
        starts = [np.asarray(point[value.name], dtype=float) for value in self._values.values()]
        sizes = np.array([start.size for start in starts], dtype=np.int64)
        shapes = [np.array(start.shape, dtype=np.int64) for start in starts if start.ndim > 1]
        self._arguments = (sizes, *shapes, *arrays)
        stops = np.cumsum(sizes)
        positions = dict(zip(self._values, map(slice, stops - sizes, stops), strict=True))
        return np.concatenate([start.ravel() for start in starts]), positions

    def density(self, flat: Floats) -> tuple[float, Floats]:
        """The log density and its gradient, at a contiguous vector."""
        outputs = self._evaluate(flat, *self._arguments)
        return float(outputs[0]), outputs[1]

    def variables(self, points: Floats) -> dict[str, Floats]:
        """Every free variable and Deterministic, with a row for each point."""
        outputs = [self._evaluate(point, *self._arguments) for point in np.ascontiguousarray(points)]
        rows, lengths = np.array([each[2] for each in outputs]), iter(outputs[0][3].tolist())
        shapes = [tuple(islice(lengths, variable.ndim)) for variable in self._recorded]
        columns = np.split(rows, np.cumsum([prod(shape) for shape in shapes])[:-1], axis=1)
        return {
            variable.name: column.reshape(len(rows), *shape).copy()
            for variable, column, shape in zip(self._recorded, columns, shapes, strict=True)
        }


def _joined(tensors: Sequence[Any]) -> Any:
    return pt.concatenate([each.ravel() if each.ndim else each[None] for each in tensors])


@cache
def _compile(build: ModelBuilder, dimensions: tuple[tuple[str, int], ...]) -> CompiledModel:
    return CompiledModel(build, dict(dimensions))


def compiled_model(build: ModelBuilder, data: Mapping[str, Floats | float]) -> CompiledModel:
    return _compile(build, tuple(sorted((name, np.ndim(values)) for name, values in data.items())))
