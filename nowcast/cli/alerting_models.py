"""The warning of `check` for a model that can raise alerts, but scored too badly to be given that job."""

from collections.abc import Iterator, Mapping

from nowcast.config.region import DEFAULT_MODEL, Region

_WORSE_THAN_A_COIN = "on Hong Kong's COVID-19 cases, its P(R_t > 1) scored worse than a coin"
# docs/accuracy.md leads to the figures.
SCORED_BADLY = ("seiqr", "seiqjr", "seihr")


def warnings_of(regions: Mapping[str, Region]) -> Iterator[str]:
    """One warning for each such model, which names all the regions whose alerts it raises."""
    for model in SCORED_BADLY:
        if names := [name for name, region in regions.items() if region.models[0] == model]:
            yield (
                f"{model} raises the alerts of {', '.join(names)}, but {_WORSE_THAN_A_COIN}."
                f' Put "{DEFAULT_MODEL}" first in `models`; {model} is still published if it comes later.'
            )
