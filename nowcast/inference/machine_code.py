"""Keeps a graph's machine code on disk, so that only the first fit on a machine waits for the compiler.

PyTensor's own cache still rewrites the graph on every start, and the rewritten graph differs from one
process to the next. Here the key is the model as written, and a hit skips all of that.
"""

import hashlib
import inspect
import logging
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import pymc as pm
import pytensor
from filelock import FileLock
from platformdirs import user_cache_path

from nowcast.errors import NowcastError
from nowcast.inference.graph import ModelGraph

log = logging.getLogger(__name__)

_CHILD = """import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
pickle.load(sys.stdin.buffer)(*pickle.load(sys.stdin.buffer))"""


def machine_code(graph: ModelGraph) -> Callable[..., Any]:
    """A function of C-ordered arrays, one for each of the graph's inputs."""
    folder = Path(os.environ.get("NOWCAST_CACHE_DIR") or user_cache_path("nowcast"))
    key = hashlib.sha256((graph.key() + inspect.getsource(sys.modules[__name__])).encode()).hexdigest()
    path = folder / f"model_{key[:24]}.py"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # A second process waits for the first one's result.
        with FileLock(path.with_suffix(".lock")):
            if cached := _cached(path, graph):
                return cached
            log.info("compiling a model; this takes up to a minute, once")
            _compile_apart(path, graph)
            if cached := _cached(path, graph):
                return cached
            log.warning("a compiled model could not be read back from %s, so it is compiled again", folder)
            return _compile(path, graph)
    except OSError as error:
        raise NowcastError(
            f"cannot keep compiled models in {folder}: {error}; set NOWCAST_CACHE_DIR"
        ) from error


def _cached(path: Path, graph: ModelGraph) -> Callable[..., Any] | None:
    try:
        return _load(path, graph, operations={})
    except (
        FileNotFoundError,
        SyntaxError,
        AttributeError,
        EOFError,
        pickle.UnpicklingError,
        numba.TypingError,
    ):
        return None


def _compile_apart(path: Path, graph: ModelGraph) -> None:
    """The process that compiles runs code that rounds differently, so its seeds would give other draws."""
    # `multiprocessing` would run the caller's main script again, which would then wait for our lock.
    work = b"".join(map(pickle.dumps, (sys.path, _compile, (path, graph))))
    child = subprocess.run([sys.executable, "-P", "-c", _CHILD], input=work, capture_output=True, check=False)
    log.debug("the compiler exited with code %d: %s", child.returncode, child.stderr.decode(errors="replace"))


def _compile(path: Path, graph: ModelGraph) -> Callable[..., Any]:
    for damaged in path.parent.glob(f"__pycache__/{path.stem}.*"):
        damaged.unlink()
    outputs = graph.outputs()
    # With no C compiler named, folding constants does not start one.
    with pytensor.config.change_flags(numba__cache=False, cxx=""), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Loop fusion failed")
        warnings.simplefilter("ignore", numba.NumbaPerformanceWarning)
        code = pm.compile(graph.inputs, outputs, mode="NUMBA", on_unused_input="ignore").vm.jit_fn.py_func
        path.write_text(f"{inspect.getsource(code)}\nevaluate = {code.__name__}\n")
        operations = {name: value for name, value in code.__globals__.items() if not name.startswith("__")}
        return _load(path, graph, operations)


def _load(path: Path, graph: ModelGraph, operations: Mapping[str, Any]) -> Callable[..., Any]:
    """The file calls the graph's operations by name. Numba needs them only if it has no code cached."""
    signature = tuple(numba.types.Array(getattr(numba, each.dtype), each.ndim, "C") for each in graph.inputs)
    module = sys.modules[f"_nowcast_{path.stem}"] = ModuleType(f"_nowcast_{path.stem}")
    vars(module).update(operations)
    exec(compile(path.read_text(), path, "exec"), vars(module))
    # Skipping Numba's choice among signatures saves a tenth of each call.
    return numba.njit(signature, cache=True)(module.evaluate).get_overload(signature)
