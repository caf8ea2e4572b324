import socket

import pytest
from typer.testing import CliRunner

from nowcast.cli.app import app
from tests.support.daemon import deploy, edit
from tests.support.troublesome_models import install


@pytest.fixture
def folder(tmp_path, tmp_path_factory, monkeypatch):
    install(tmp_path_factory.mktemp("models"), monkeypatch)
    monkeypatch.chdir(tmp_path)
    return deploy(tmp_path)


def check():
    return CliRunner().invoke(app, ["check"])


def test_a_sound_deployment_passes_and_nothing_is_created(folder):
    finished = check()
    assert finished.exit_code == 0
    assert "ok      source cases: 630 cases" in finished.stdout
    assert sorted(path.name for path in folder.iterdir()) == ["cases.csv", "nowcast.toml"]


@pytest.mark.parametrize("model", ["seiqjr", "seihr"])
def test_a_model_that_scored_badly_gets_a_warning_only_where_it_raises_the_alerts(folder, model):
    others = f'[regions.east]\nmodels = ["{model}"]\n[regions.west]\nmodels = ["mobility_sir", "{model}"]\n'
    edit(folder / "nowcast.toml", '["echo"]', f'["{model}", "echo"]')
    edit(folder / "nowcast.toml", "[sources.cases]", f"{others}[sources.cases]")
    finished = check()
    assert finished.exit_code == 0
    [warning] = (line for line in finished.stderr.splitlines() if "raises the alerts" in line)
    assert f"{model} raises the alerts of north, east, but" in warning
    assert "worse than a coin" in warning
    assert 'Put "mobility_sir" first' in warning


def test_every_part_is_tried_even_after_a_failure(folder):
    (folder / "cases.csv").unlink()
    edit(folder / "nowcast.toml", "echo", "ehco")
    edit(folder / "nowcast.toml", "[schedule]", 'database_url = "sqlite:///absent/nowcast.db"\n[schedule]')
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        server = f'host = "127.0.0.1"\nport = {not_listening.getsockname()[1]}'
        edit(folder / "nowcast.toml", 'folder = "mail"', server)
        finished = check()
    subjects = ["models", "source cases", "database", "email"]
    assert finished.stdout.splitlines()[1:] == [f"FAILED  {subject}" for subject in subjects]
    assert [line.partition(":")[0] for line in str(finished.exception).splitlines()] == subjects
    assert finished.exception.exit_code == 2


def test_data_of_other_regions_only_is_a_failure(folder):
    (folder / "cases.csv").write_text("region,report_date\nsouth,2020-07-01\n")
    edit(folder / "nowcast.toml", 'region = "north"', "")
    assert str(check().exception) == "regions: no source has cases for north"


def test_the_secrets_of_webhooks_the_heartbeat_and_http_are_read_and_not_shown(folder, monkeypatch):
    hooks = '[webhooks.duty]\nurl_env = "DUTY_URL"\n[heartbeat]\nurl_file = "beat"\n'
    edit(folder / "nowcast.toml", "[http]", f'{hooks}[http]\ntoken_file = "token"')
    subjects = ["webhook duty", "heartbeat", "http"]
    assert check().stdout.splitlines()[-3:] == [f"FAILED  {subject}" for subject in subjects]
    monkeypatch.setenv("DUTY_URL", "http://127.0.0.1/hunter2")
    (folder / "beat").write_text("http://127.0.0.1/hunter2")
    (folder / "token").write_text("hunter2")
    finished = check()
    assert finished.exit_code == 0 and "hunter2" not in finished.output


@pytest.mark.parametrize(("region", "warned"), [("north", False), ("nord", True)])
def test_mobility_that_no_region_would_see_gets_a_warning(folder, region, warned):
    (folder / "mobility.csv").write_text(f"region,date,value\n{region},2020-07-01,0.9\n")
    edit(
        folder / "nowcast.toml",
        "[sources.cases]",
        '[sources.transit]\nlocation = "mobility.csv"\n[sources.cases]',
    )
    assert ("source transit is in no fit" in check().stderr) == warned
