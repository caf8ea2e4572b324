"""A PyMC model as one fast function of a flat vector, compiled once for data of any shape."""

from collections.abc import Callable, Mapping
from functools import cache
from itertools import islice
from math import prod

import numpy as np

from nowcast.epi.arrays import Floats
from nowcast.inference.graph import ModelBuilder, ModelGraph
from nowcast.inference.machine_code import machine_code

Density = Callable[[Floats], tuple[float, Floats]]


class CompiledModel:
    def __init__(self, graph: ModelGraph) -> None:
        self._graph, self._evaluate = graph, machine_code(graph)

    def load(self, data: Mapping[str, Floats | float]) -> tuple[Floats, dict[str, slice]]:
        """Swaps the data in. Returns the starting point, and where each variable lies in it."""
        arrays = [np.array(data[name], dtype=float, order="C") for name in self._graph.data]
        for variable, array in zip(self._graph.data.values(), arrays, strict=True):
            variable.set_value(array)
        point = self._graph.initial_point(0)
        starts = [np.asarray(point[value.name], dtype=float) for value in self._graph.values.values()]
        sizes = np.array([start.size for start in starts], dtype=np.int64)
        shapes = [np.array(start.shape, dtype=np.int64) for start in starts if start.ndim > 1]
        self._arguments = (sizes, *shapes, *arrays)
        stops = np.cumsum(sizes)
        positions = dict(zip(self._graph.values, map(slice, stops - sizes, stops), strict=True))
        return np.concatenate([start.ravel() for start in starts]), positions

    def density(self, flat: Floats) -> tuple[float, Floats]:
        """The log density and its gradient, at a contiguous vector."""
        outputs = self._evaluate(flat, *self._arguments)
        return float(outputs[0]), outputs[1]

    def variables(self, points: Floats) -> dict[str, Floats]:
        """Every free variable and Deterministic, with a row for each point."""
        outputs = [self._evaluate(point, *self._arguments) for point in np.ascontiguousarray(points)]
        rows, lengths = np.array([each[2] for each in outputs]), iter(outputs[0][3].tolist())
        shapes = [tuple(islice(lengths, variable.ndim)) for variable in self._graph.recorded]
        columns = np.split(rows, np.cumsum([prod(shape) for shape in shapes])[:-1], axis=1)
        return {
            variable.name: column.reshape(len(rows), *shape).copy()
            for variable, column, shape in zip(self._graph.recorded, columns, shapes, strict=True)
        }


@cache
def _compile(build: ModelBuilder, dimensions: tuple[tuple[str, int], ...]) -> CompiledModel:
    return CompiledModel(ModelGraph(build, dict(dimensions)))


def compiled_model(build: ModelBuilder, data: Mapping[str, Floats | float]) -> CompiledModel:
    return _compile(build, tuple(sorted((name, np.ndim(values)) for name, values in data.items())))
