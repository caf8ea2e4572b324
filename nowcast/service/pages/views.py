"""The routes that people use: the page, its charts and its CSV."""

import io
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, Response, abort, request
from werkzeug.exceptions import HTTPException
from werkzeug.utils import secure_filename

from nowcast.alerts.news import RegionNews
from nowcast.alerts.templating import environment
from nowcast.charts.picture import Picture
from nowcast.models.hubverse import write_csv
from nowcast.service.pages.health import source_health
from nowcast.service.pages.reader import Query, Reader
from nowcast.store.history import recent_alerts, run_days
from nowcast.store.summaries import RunSummary, last_published

_INCHES = {"wide": 5.6, "narrow": 3.9}
_ALERTS_SHOWN = 20

_templates = environment("nowcast.service.pages")


def page_routes(reader: Reader) -> Blueprint:
    routes = Blueprint("page", __name__)

    # The charts of one page come as several requests, and a run never changes. Its fellow models' runs may.
    @lru_cache(maxsize=8)
    def picture_of(run_id: int, minute: str) -> Picture:
        return reader.picture(reader.run_by_id(run_id))

    @routes.get("/")
    def index() -> str:
        query, due = reader.query(), reader.due_days()
        regions, common = reader.news(query, due), _common(reader, query, due)
        if query.region:
            return _render("region", **common, **_region(reader, query, regions[0]))
        return _render("overview", **common, regions=regions)

    @routes.get("/charts/<int(max=2147483647):run_id>/<name>-<any(wide,narrow):size>.png")
    def chart(run_id: int, name: str, size: str) -> Response:
        from nowcast.charts.catalogue import chart_png, charts_of

        picture = picture_of(run_id, f"{datetime.now(reader.config.zone):%F %R}")
        found = charts_of(picture).get(name) or abort(404, "That run has no such chart.")
        return Response(chart_png(found, picture, _INCHES[size]), mimetype="image/png")

    @routes.get("/results.csv")
    def results() -> Response:
        run = reader.run(reader.query())
        table = io.StringIO()
        write_csv(table, reader.picture(run).result, run.region, header=True)
        name = secure_filename(f"{run.as_of}-{run.region}-{run.model}.csv")
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(table.getvalue(), mimetype="text/csv", headers=headers)

    @routes.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[str, int]:
        return _render("error", error=error, root="../../" * (request.path.count("/") > 1)), error.code or 500

    return routes


def link(path: str = "./", **query: object) -> str:
    """Relative, so that the page works under any prefix of a proxy."""
    given = urlencode({key: value for key, value in query.items() if value})
    return f"{path}?{given}" if given else path


def _render(template: str, **values: Any) -> str:
    return _templates.get_template(f"{template}.html.j2").render({"link": link, "root": "", **values})


def _common(reader: Reader, query: Query, due: dict[str, date]) -> dict[str, Any]:
    config, regions = reader.config, reader.regions(query)
    due_day = max((due[region] for region in regions), default=date.min)
    day = query.as_of or due_day
    with reader.store.reading() as db:
        days = run_days(db, query.region)
        alerts = recent_alerts(db, regions, day, _ALERTS_SHOWN + 1)
        sources = source_health(db, config, query.region)
    return {
        "query": query,
        "day": day,
        "is_past": day < due_day,
        "earlier": max((each for each in days if each < day), default=None),
        "later": min((each for each in days if each > day), default=None),
        "many_regions": len(config.regions) > 1,
        "alerts": alerts[:_ALERTS_SHOWN],
        "more_alerts": len(alerts) > _ALERTS_SHOWN,
        "sources": sources,
        "zone": config.zone,
        "now": datetime.now(config.zone),
    }


def _region(reader: Reader, query: Query, news: RegionNews) -> dict[str, Any]:
    """The headline is always the alerting model's. The charts may be another's, but of no other day."""
    from nowcast.charts.catalogue import charts_of

    with reader.store.reading() as db:
        latest = (last_published(db, news.name, model, news.as_of) for model in news.settings.models)
        runs = {run.model: run for run in latest if run and run.as_of == news.as_of}
    if news.current:
        news = replace(news, picture=reader.picture(news.current))
    shown: RunSummary | None = runs.get(query.model or news.settings.models[0])
    picture = shown and (news.picture if shown == news.current else reader.picture(shown))
    charts = charts_of(picture) if picture else {}
    return {
        "news": news,
        "runs": runs,
        "shown": shown,
        "picture": picture,
        "charts": charts,
        "inches": _INCHES,
    }
