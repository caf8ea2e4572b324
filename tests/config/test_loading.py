from datetime import time
from urllib.parse import unquote, urlsplit

import pytest

from nowcast.config.loading import load_config
from nowcast.config.presets import preset_text
from nowcast.errors import InputError

LEAST = """
[sources.cases]
location = "data/cases.csv"
region = "north"
[regions.north]
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(before="", after="", encoding="utf-8", newline="\n"):
        path = tmp_path / "nowcast.toml"
        path.write_text(before + LEAST + after, encoding=encoding, newline=newline)
        return load_config(path)

    return write_and_load


def test_left_out_keys_have_defaults(load):
    config = load()
    assert (config.email, config.schedule.fit_at) == (None, time(6))
    assert config.http.address == ("127.0.0.1", 9464)
    assert config.regions["north"].models == ("mobility_sir",)


def test_relative_paths_start_from_the_file(load, tmp_path):
    config = load('[email]\nfolder = "mail"', '[sources.web]\nlocation = "https://example.org/a.csv"')
    assert config.database_url == f"sqlite:///{tmp_path / 'nowcast.db'}"
    assert config.email.folder == tmp_path / "mail"
    assert config.sources["cases"].location == str(tmp_path / "data" / "cases.csv")
    assert config.sources["web"].location == "https://example.org/a.csv"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_loads(load, encoding):
    assert "香港" in load(after='[regions."香港"]', encoding=encoding, newline="\r\n").regions


@pytest.mark.parametrize("newline", ["\r", "\r\n"])
def test_any_line_ends_load(load, newline):
    assert load("# a comment\nseed = 3", newline=newline).seed == 3


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u3000", "\u200b"])
def test_an_odd_space_is_a_space_except_in_a_string(load, space):
    config = load(f"# it's pasted\n{space}seed{space}={space}3{space}", f'[regions."a{space}#b"]{space}')
    assert (config.seed, list(config.regions)) == (3, ["north", f"a{space}#b"])


def test_separate_accents_name_the_same_region_and_still_find_their_file(load, tmp_path):
    (file := tmp_path / "Zu\u0308rich.csv").touch()
    source = f'[sources.b]\nregion = "Z\u00fcrich"\nlocation = "{file.name}"'
    config = load(after=f'[regions."Zu\u0308rich"]\n{source}')
    assert list(config.regions) == ["north", "Z\u00fcrich"]
    assert file.samefile(config.sources["b"].location)


def test_a_region_overrides_only_the_disease_keys_that_it_sets(load):
    config = load(
        "[disease]\nmax_delay_days = 20\nascertainment = 0.5\nseiqr.source_delay_days = 3",
        "population = 5000\ndisease.ascertainment = 0.9\n"
        "disease.seiqr.latent_period = { mean = 1, sd = 1 }\n[regions.south]",
    )
    north, south = config.fit_settings("north"), config.fit_settings("south")
    assert (north.disease.max_delay_days, north.disease.ascertainment) == (20, 0.9)
    assert (north.disease.seiqr.source_delay_days, north.disease.seiqr.latent_period.mean) == (3, 1)
    assert (north.population, south.disease.ascertainment) == ({"all": 5000}, 0.5)
    assert south.disease.seiqr == config.disease.seiqr


@pytest.mark.parametrize(("security", "port"), [("starttls", 587), ("tls", 465), ("none", 25)])
def test_the_mail_port_follows_the_security(load, security, port):
    assert load(f'[email]\nsecurity = "{security}"').email.port == port


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("", "recipents = []", "regions.north.recipents: unknown key; did you mean recipients?"),
        ("[shedule]", "", "shedule: unknown key; did you mean schedule?"),
        ('[email]\nhots = "a"', "", "email.hots: unknown key; did you mean host?"),
        ("", '[sources.b]\nlocaton = "a"', "sources.b.locaton: unknown key; did you mean location?"),
        ("", 'timezone = "UTC"', "it belongs above the first [table]"),
        ('fit_at = "06:00"', "", "it belongs under [schedule]"),
        ('timezone = "Hong Kong"', "", "timezone: must be an IANA time zone"),
        ("[schedule]\nfit_at = 6", "", "schedule.fit_at: must be a time of day"),
        ('[http]\nlisten = "9464"', "", "http.listen: must be a host and a port"),
        ('[email]\nsecurity = "ssl"', "", "email.security: must be 'starttls', 'tls' or 'none'"),
        ('[email]\nusername = "me"', "", "email: a login needs"),
        ("", 'recipients = "a@example.org"', "regions.north.recipients: must be a list"),
        ("", 'recipients = ["a@example.org, b@example.org"]', "recipients, item 1: must be one mail address"),
        ("", 'recipients = ["a\\nBcc: <b@example.org>"]', "must be one mail address"),
        ("", 'population = { "65+" = 0 }', 'regions.north.population."65+": must be greater than 0'),
        ("", "alert_closes_at = 0.8", "alert_closes_at must be below alert_opens_at"),
        ("", "models = []", "regions.north.models: must name at least one model"),
        ("", '[sources.b]\nlocation = "a"\nregion = "nort"', "sources.b.region: there is no region 'nort'"),
        ("", "[sources.b]", "sources.b.location: is required"),
        ("", '[sources.b]\nlocation = "C:\\Users\\a.csv"', "write a Windows path in 'single quotes'"),
        ("timezone = \u201cUTC\u201d", "", "that line has curly quotes"),
        ("seed = ", "", "is not valid TOML: Invalid value (at line 1"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(load, tmp_path, before, after, message):
    with pytest.raises(InputError) as raised:
        load(before, after)
    assert str(raised.value).startswith(str(tmp_path / "nowcast.toml"))
    assert message in str(raised.value)


@pytest.mark.parametrize(
    "text",
    [
        'database_url = "mysql://me:hunter2@localhost/db"',
        'database_url = "postgresql://me:hunter2@localhost/db',
        'database_url = "postgresql://me@localhost/db"\ndatabase_password_env = "hunter2"',
        'database_url = "postgresql://me@localhost/db"\ndatabase_password_file = "hunter2"',
        '[email]\npassword = "hunter2"',
    ],
)
def test_no_message_holds_a_secret(load, text):
    with pytest.raises(InputError) as raised:
        load(text)
    assert "hunter2" not in str(raised.value)


def test_passwords_come_from_the_environment_or_a_file(load, tmp_path, monkeypatch):
    monkeypatch.setenv("DATABASE_SECRET", "p@ss/%word")
    (tmp_path / "smtp").write_bytes(b"hunter2\r\n")
    config = load(
        'database_url = "postgresql://me@localhost:5433/db"\ndatabase_password_env = "DATABASE_SECRET"\n'
        '[email]\nusername = "me"\npassword_file = "smtp"'
    )
    url = urlsplit(config.database_url)
    assert (unquote(url.password), url.hostname, url.port) == ("p@ss/%word", "localhost", 5433)
    assert config.email.read_password() == "hunter2"
    assert "word@" not in repr(config)


@pytest.mark.parametrize(("preset", "region"), [("own-data", "my-region"), ("hong-kong", "hong-kong")])
def test_each_preset_loads(tmp_path, preset, region):
    (tmp_path / "nowcast.toml").write_text(preset_text(preset))
    assert list(load_config(tmp_path / "nowcast.toml").regions) == [region]


def test_the_comments_that_show_how_to_add_seiqr_load(tmp_path):
    text, _, arrivals = preset_text("own-data").partition("# [sources.arrivals]")
    text = text.replace("\nmodels =", "\n## models =").replace("\n# models =", "\nmodels =")
    (tmp_path / "nowcast.toml").write_text(text + "[sources.arrivals]" + arrivals.replace("\n# ", "\n"))
    config = load_config(tmp_path / "nowcast.toml")
    assert config.regions["my-region"].models[:2] == ("mobility_sir", "seiqr")
    assert config.sources["arrivals"].provides == "arrivals"
