"""The `[regions.NAME]` tables, and which regions lie within which."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Self

from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from nowcast.config.country import Country
from nowcast.config.diseases import DiseaseTable
from nowcast.config.section import Address, Section

DEFAULT_MODEL = "mobility_sir"
# Shared, as pydantic would copy a plain default for each of thousands of regions.
_USUAL_DISEASE = DiseaseTable()


class Region(Section):
    # By age group; one number in the file becomes {"all": N}.
    population: dict[str, PositiveInt] = {}
    # The first one raises the alerts.
    models: tuple[str, ...] = (DEFAULT_MODEL,)
    recipients: tuple[Address, ...] = ()
    # The region that this one lies within.
    parent: str | None = None
    # With fewer local reports than this in 14 days, it borrows from its parent.
    borrow_below: int = Field(default=100, ge=0)
    # For its public holidays. Without one, it has its parent's.
    country: Country | None = None
    breakpoints: tuple[date, ...] = ()
    phases: tuple[date, ...] = ()
    source_populations: dict[str, PositiveFloat] = {}
    # Both are values of P(R_t > 1).
    alert_opens_at: float = Field(default=0.75, gt=0, lt=1)
    alert_closes_at: float = Field(default=0.25, gt=0, lt=1)
    # Unpublished fits that show whether the models beat a flat line, and whether mobility helps.
    shadows: bool = True
    # Only the keys that it sets replace those of the top-level table: see `Config.fit_settings`.
    disease: DiseaseTable = Field(default_factory=lambda: _USUAL_DISEASE)

    @field_validator("population", mode="before")
    @classmethod
    def _total_is_all_ages(cls, population: object) -> object:
        return {"all": population} if isinstance(population, int | float) else population

    @field_validator("models")
    @classmethod
    def _each_model_once(cls, models: tuple[str, ...]) -> tuple[str, ...]:
        if not models or len(set(models)) < len(models):
            raise ValueError("must name at least one model, and each only once")
        return models

    @model_validator(mode="after")
    def _alert_can_close(self) -> Self:
        if self.alert_closes_at >= self.alert_opens_at:
            raise ValueError("alert_closes_at must be below alert_opens_at")
        return self


def ancestors(regions: Mapping[str, Region], name: str) -> Iterator[str]:
    """Yields the region's parent, then that one's, and so on."""
    while (parent := regions[name].parent) is not None:
        yield (name := parent)


def children_of(regions: Mapping[str, Region]) -> dict[str, list[str]]:
    """Returns the regions directly within each parent."""
    children: dict[str, list[str]] = {}
    for name, region in regions.items():
        if region.parent is not None:
            children.setdefault(region.parent, []).append(name)
    return children


def generations(regions: Mapping[str, Region]) -> list[list[str]]:
    """Every region, each in a later list than its parent. Those with no children all come last."""
    parents = children_of(regions)
    depths = {name: len(list(ancestors(regions, name))) for name in parents}
    levels = [[name for name in depths if depths[name] == depth] for depth in sorted(set(depths.values()))]
    return [*levels, [name for name in regions if name not in parents]]


def check_parents(regions: Mapping[str, Region]) -> None:
    """Refuses a parent that does not exist, or that lies within itself."""
    for name, region in regions.items():
        if region.parent is not None and region.parent not in regions:
            raise ValueError(
                f"there is no region {region.parent!r}, the parent of {name!r};"
                " a parent needs a row or a [regions.NAME] table too, which may be empty"
            )
    for name in regions:
        seen = {name}
        for ancestor in ancestors(regions, name):
            if ancestor in seen:
                raise ValueError(f"by its parents, {ancestor!r} would lie within itself")
            seen.add(ancestor)


def with_summed_populations(regions: Mapping[str, Region]) -> dict[str, Region]:
    """A parent with no population has that of its children, if each of them has one."""
    regions, children = dict(regions), children_of(regions)
    for generation in reversed(generations(regions)[:-1]):
        for name in generation:
            parts = [regions[child].population for child in children[name]]
            if not regions[name].population and all(parts):
                regions[name] = regions[name].model_copy(update={"population": _summed(parts)})
    return regions


def _summed(populations: list[dict[str, int]]) -> dict[str, int]:
    if all(each.keys() == populations[0].keys() for each in populations):
        return {group: sum(each[group] for each in populations) for group in populations[0]}
    return {"all": sum(sum(each.values()) for each in populations)}
