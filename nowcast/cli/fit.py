"""`nowcast fit`: one model on files, with no configuration and no database."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nowcast.cli.options import date_option, parse_populations
from nowcast.errors import InputError

if TYPE_CHECKING:
    from nowcast.config.fitting import Duration


class Form(StrEnum):
    production = "production"
    paper = "paper"


class Format(StrEnum):
    summary = "summary"
    csv = "csv"


class Counts(StrEnum):
    cases = "cases"
    admissions = "admissions"
    deaths = "deaths"


def _option(metavar: str, help_text: str, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=help_text, **limits)


StatusesOption = Annotated[
    Path | None, _option("FILE", "The isolated, removed, symptomatic or quarantined, for seiqjr and seihr.")
]
PhaseOption = Annotated[
    list[date] | None, date_option("--phase", "A day on which policy changed, for those two; repeatable.")
]


def fit(
    cases: Annotated[Path, typer.Argument(metavar="CASES", help="A line list or a table of counts.")],
    mobility: Annotated[Path | None, _option("FILE", "Mobility by day.")] = None,
    mobility_lag: Annotated[int, _option("DAYS", "Day D sees mobility up to D - DAYS.", min=0, max=365)] = 0,
    arrivals: Annotated[Path | None, _option("FILE", "Travellers by day and place, for seiqr.")] = None,
    source_cases: Annotated[Path | None, _option("FILE", "Cases in the places they come from.")] = None,
    statuses: StatusesOption = None,
    phase: PhaseOption = None,
    model: Annotated[
        str, _option("NAME", "mobility_sir, seiqr, seiqjr, seihr, empirical or a plug-in.")
    ] = "mobility_sir",
    form: Annotated[Form, typer.Option(help="paper: the model as it was published.")] = Form.production,
    as_of: Annotated[
        list[date] | None,
        date_option("--as-of", "Fit what was known then; repeatable. Default: last report."),
    ] = None,
    region: Annotated[
        list[str] | None, _option("NAME", "Which region, if the files hold several; repeatable.")
    ] = None,
    pool: Annotated[
        bool, typer.Option("--pool", help="Let the file's other regions inform the fit.")
    ] = False,
    parent: Annotated[
        str | None, _option("NAME", "The region that contains the others. Default: their sum.")
    ] = None,
    disease: Annotated[
        str | None, _option("NAME", "A preset, such as influenza or measles. Default: covid-19-2020.")
    ] = None,
    generation_time: Annotated[str | None, _option("MEAN,SD", "In days, in place of the preset's.")] = None,
    incubation: Annotated[str | None, _option("MEAN,SD", "In days, in place of the preset's.")] = None,
    counts: Annotated[Counts, typer.Option(help="What CASES counts.")] = Counts.cases,
    population: Annotated[
        list[str] | None,
        _option("[GROUP=]N", "The total, or once for each age group. Default: no depletion."),
    ] = None,
    source_population: Annotated[
        list[str] | None, _option("PLACE=N", "Of a place in --source-cases; repeatable.")
    ] = None,
    country: Annotated[str | None, _option("CODE", "For public holidays, such as DE or DE-BY.")] = None,
    max_delay: Annotated[
        int | None, _option("DAYS", "The longest reporting delay. Default: the preset's.", min=2, max=90)
    ] = None,
    seed: Annotated[int, _option("N", "The same seed gives the same numbers.", min=0, max=2**31 - 1)] = 0,
    samples: Annotated[int, _option("N", "Add N joint draws to the CSV.", min=0, max=10_000)] = 0,
    output_format: Annotated[
        Format, typer.Option("--format", help="csv: the hubverse table.")
    ] = Format.summary,
    plot: Annotated[Path | None, _option("FILE", "Draw the last date's charts: .png, .svg or .pdf.")] = None,
    workers: Annotated[int | None, _option("N", "Processes for several fits.", min=1)] = None,
) -> None:
    """Fit one model to files, with no configuration or database."""
    from nowcast.as_of.files import read_regions
    from nowcast.cli.fit_output import print_results, results_in_order
    from nowcast.config.diseases import disease_settings
    from nowcast.config.fitting import FitSettings
    from nowcast.models.registry import load_model
    from nowcast.runs.from_files import SUM_OF_REGIONS, file_tasks, with_parent_priors

    if samples and output_format is not Format.csv:
        raise typer.BadParameter("joint draws need --format csv", param_hint="--samples")
    if plot:
        from nowcast.cli.fit_plot import check_plot_file, plotted

        check_plot_file(plot)
    load_model(model)
    settings = FitSettings(
        disease=disease_settings(
            disease,
            counts=counts.value,
            generation_time=_duration("--generation-time", generation_time),
            incubation=_duration("--incubation", incubation),
            max_delay_days=max_delay,
        ),
        counts=counts.value,
        population=parse_populations("--population", population or []),
        source_populations=dict(parse_populations("--source-population", source_population or [])),
        country=_country(country),
        phases=tuple(phase or ()),
        form=form.value,
    )
    regions, by_region = read_regions(
        {
            "cases": cases,
            "mobility": mobility,
            "arrivals": arrivals,
            "source_cases": source_cases,
            "statuses": statuses,
        },
        region or [],
        settings.population,
        every=pool or parent is not None,
    )
    if parent is not None and parent not in by_region:
        raise InputError(f"{cases}: there is no region {parent!r} to be the --parent")
    for flag, value in (("--plot", plot), ("--population", population)):
        if value and len(regions) > 1:
            raise InputError(f"{flag} is for one region; choose it with --region")
    parent = parent or (SUM_OF_REGIONS if pool and len(by_region) > 1 else None)
    options: dict[str, Any] = {
        "seed": seed,
        "samples": samples,
        "mobility_lag": mobility_lag,
        "parent": parent,
    }
    tasks = file_tasks(by_region, regions, as_of or [], settings, model=model, **options)
    if parent:
        tasks = with_parent_priors(tasks, by_region, parent, mobility_lag)
    results = results_in_order(tasks, workers)
    if plot:
        results = plotted(results, tasks, plot)
    print_results(
        results, as_csv=output_format is Format.csv, word=counts.value, name_regions=len(regions) > 1
    )


def _duration(flag: str, text: str | None) -> "Duration | None":
    from nowcast.config.fitting import Duration

    if text is None:
        return None
    try:
        mean, sd = map(float, text.split(","))
        return Duration(mean=mean, sd=sd)
    except ValueError:
        raise InputError(
            f"{flag}: {text!r} must be MEAN,SD in days, each above 0 and at most 60, as in 3.2,1.5"
        ) from None


def _country(code: str | None) -> str | None:
    from nowcast.config.country import check_country

    try:
        return None if code is None else check_country(code)
    except ValueError as error:
        raise InputError(f"--country: {code!r} {error}") from None
