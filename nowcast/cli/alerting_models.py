"""The warning of `check` for a model that can raise alerts, but scored too badly to be given that job."""

from collections.abc import Iterator, Mapping

from nowcast.config.region import DEFAULT_MODEL, Region

_WORSE_THAN_A_COIN = "on Hong Kong's COVID-19 cases, its P(R_t > 1) scored worse than a coin"
# Each model's page in the manual has the figures, except that seiqr's reason is in accuracy.md.
SCORED_BADLY = {
    "seiqr": "its R_t reacts late and has wide intervals",
    "seiqjr": _WORSE_THAN_A_COIN,
    "seihr": _WORSE_THAN_A_COIN,
}


def warnings_of(regions: Mapping[str, Region]) -> Iterator[str]:
    """One warning for each such model, which names all the regions whose alerts it raises."""
    for model, reason in SCORED_BADLY.items():
        if names := [name for name, region in regions.items() if region.models[0] == model]:
            yield (
                f"{model} raises the alerts of {', '.join(names)}, but {reason}."
                f' Put "{DEFAULT_MODEL}" first in `models`; {model} is still published if it comes later.'
            )
