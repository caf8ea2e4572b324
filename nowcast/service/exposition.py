"""Prometheus's text format, for the metrics that each region has.

Thousands of regions make 100,000 lines, which the client library takes over a second to write.
"""

from collections.abc import Sequence

_LABEL_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


def labels_of(region: str, model: str) -> str:
    return f'model="{model.translate(_LABEL_ESCAPES)}",region="{region.translate(_LABEL_ESCAPES)}"'


def sample(name: str, labels: str, value: float) -> str:
    return f"nowcast_{name}{{{labels}}} {float(value)}\n"


def gauge(name: str, description: str, samples: Sequence[str]) -> str:
    """Nothing, if it has no samples."""
    heading = f"# HELP nowcast_{name} {description}\n# TYPE nowcast_{name} gauge\n"
    return heading + "".join(samples) if samples else ""
