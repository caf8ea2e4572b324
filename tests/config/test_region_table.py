import pytest

from nowcast.config.loading import load_config
from nowcast.errors import InputError


@pytest.fixture
def load(tmp_path):
    def load(table, more="", encoding="utf-8"):
        (tmp_path / "regions.csv").write_text(table, encoding=encoding)
        text = f'region_table = "regions.csv"\n{more}\n[sources.cases]\nlocation = "cases.csv"'
        (tmp_path / "nowcast.toml").write_text(text)
        return load_config(tmp_path / "nowcast.toml")

    return load


def test_a_regions_table_overrides_its_row_and_that_the_defaults(load):
    config = load(
        'region,population,recipients\n02100,"2,500",a@example.org; b@example.org\nNA,70,\n',
        """[region_defaults]
        recipients = ["all@example.org"]
        disease = { ascertainment = 0.5 }
        [regions.NA]
        population = 80
        disease = { max_delay_days = 20 }
        [regions.extra]""",
    )
    found = {name: (region.population, region.recipients) for name, region in config.regions.items()}
    assert found == {
        "02100": ({"all": 2500}, ("a@example.org", "b@example.org")),
        "NA": ({"all": 80}, ("all@example.org",)),
        "extra": ({}, ("all@example.org",)),
    }
    disease = config.fit_settings("NA").disease
    assert (disease.ascertainment, disease.max_delay_days) == (0.5, 20)


@pytest.mark.parametrize(("separator", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16")])
def test_a_spreadsheets_export_is_read(load, separator, encoding):
    table = "Region,Name,0-64,65+\r\nzh,Zürich,8,2\r\n,,,\r\n".replace(",", separator)
    assert load(table, encoding=encoding).regions["zh"].population == {"0-64": 8, "65+": 2}


@pytest.mark.parametrize("people", ["2080.0", "2\u202f080", '"2,080.00"'])
def test_a_population_may_be_formatted_and_rows_may_end_in_a_separator(load, people):
    assert load(f"region,population,\na,{people},\n").regions["a"].population == {"all": 2080}


def test_a_parent_has_the_population_of_its_children(load):
    table = "region,parent,population,0-64,65+\nland,,,,\nstate,,,,\na,state,,8,2\nb,state,,5,1\nc,,4,,\n"
    regions = load(table, '[region_defaults]\nparent = "land"').regions
    assert regions["state"].population == {"0-64": 13, "65+": 3}
    assert (regions["land"].population, regions["land"].parent) == ({"all": 20}, None)


def test_a_parent_has_no_population_if_a_child_has_none(load):
    assert load("region,parent,population\np,,\na,p,5\nb,p,\n").regions["p"].population == {}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "needs a column named region"),
        ("region\n", "has no regions"),
        ("region,recipents\na,\n", "unknown column 'recipents'; did you mean recipients?"),
        ("region\na\nb\na\n", "regions.csv: row 4: 'a' has a row already"),
        ("region,population\n,5\n", "row 2: the region is blank"),
        ("region,population\na,1.500\n", "row 2: population: must be a whole number"),
        ("region,population\na,2.000\n", "row 2: population: must be a whole number"),
        ("region,\na,5\n", "row 2 has more cells"),
        ("region,population\na,1,500\n", "row 2 has more cells"),
        ("region,0-64,65+\na,5,\n", "row 2: 65+: must be a whole number"),
        ("region,population,0-64,65+\na,9,5,5\n", "add up to 10, not to 9"),
        ("region,recipients\na,nobody\n", "row 2: recipients, item 1: must be one mail address"),
        ('region\n"a\n', "is not valid CSV"),
        ("region,parent\na,b\n", "there is no region 'b', the parent of 'a'"),
        ("region,parent\nc,a\na,b\nb,a\n", "'a' would lie within itself"),
    ],
)
def test_a_bad_table_is_refused_with_the_row_and_the_cause(load, table, message):
    with pytest.raises(InputError) as error:
        load(table)
    assert message in str(error.value)


def test_a_mistake_in_the_defaults_is_named_there(load):
    with pytest.raises(InputError, match=r"region_defaults.modles: unknown key; did you mean models"):
        load("region\na\n", "[region_defaults]\nmodles = []")
