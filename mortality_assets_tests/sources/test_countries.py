import json
from datetime import date

import pytest

from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.shelf import Shelf
from mortality_assets.errors import InputError
from mortality_assets_tests.sources.country_files import BROAD_AGES, WORLD, sdmx
from mortality_assets_tests.sources.saving import parse, workbook

WEEK_53, WEEK_1 = date(2021, 1, 3), date(2021, 1, 10)
STMF_HEADER = (
    "CountryCode,Year,Week,Sex,D0_14,D15_64,D65_74,D75_84,D85p,DTotal,R0_14,R15_64,R65_74,R75_84,R85p,RTotal\n"
)


@pytest.fixture
def read(tmp_path):
    return lambda content: parse(tmp_path, content)


def stmf(*codes, week=53):
    rows = (f"{code},2020,{week},{sex},0,20,30,40,50,140,0,.01,.02,.05,.2,.01\n" for code in codes for sex in "mf")
    return STMF_HEADER + "".join(rows)


def test_the_world_mortality_dataset_gets_dates(read):
    assert read(WORLD).frame.select("place", "period_end", "days", "deaths").rows() == [
        ("SWE", WEEK_53, 7, 2100.4),
        ("USA", date(2021, 1, 2), 7, 80001),
        ("XKX", date(2020, 2, 29), 29, 801),
    ]


def test_stmf_gives_iso_ids_exposure_and_the_whole_united_kingdom(read):
    cells = read(stmf("DEUTNP", "GBRTENW", "GBR_NIR", "GBR_SCO")).frame
    totals = dict(cells.select("place", "deaths").group_by("place").sum().rows())
    assert totals == {"DEU": 280, "GB-EAW": 280, "GB-NIR": 280, "GB-SCT": 280, "GBR": 840}
    exposure = dict(cells.filter(place="DEU", sex="male").select("age_group", "exposure").rows())
    assert exposure["85+"] * 365.25 / 7 == pytest.approx(50 / 0.2 * 52, rel=1e-5)
    assert exposure["<15"] is None


def test_stmf_is_undated_history_for_the_us_and_a_release_once_dated(home, tmp_path):
    def take(text, **options):
        (tmp_path / "stmf.csv").write_text(text)
        return [(item.outcome, item.dataset) for item in import_paths(home, [tmp_path / "stmf.csv"], **options)]

    assert take(stmf("AUT")) == [("refused", None)]
    assert take(stmf("USA", "AUT")) == [("stored", "stmf")]
    assert take(stmf("USA", "AUT", week=52), as_of=WEEK_1) == [("stored", "stmf_releases")]
    shelf = Shelf(home)
    history = shelf.read(next(record for record in shelf.records if record.dataset == "stmf")).frame
    assert history.columns == ["week_end", "sex", "age_group", "deaths"] and history["deaths"].sum() == 280
    assert shelf.releases == [WEEK_1]


def category(*codes):
    return {"category": {"index": {code: n for n, code in enumerate(codes)}}}


def sheet(sex, *rows):
    above = [["Dataset: ", "Deaths by week and sex [demo_r_mwk_ts]"], ["Last updated: ", "13/02/2021 23:00"]]
    return workbook({"Sheet 1": [*above, [], ["Sex", None, sex], [], *rows, [], ["Special value"], [":", "absent"]]})


EUROSTAT_FORMS = {
    "tsv": "freq,sex,unit,geo\\TIME_PERIOD\t2020-W53 \t2021-W01 \n"
    "W,F,NR,EL\t1203 \t1153 p\nW,F,NR,EU27_2020\t60001 \t: \nW,F,NR,UK\t7001 \t: c\n",
    "old tsv": "sex,unit,geo\\time\t2021W01 \t2020W53 \nF,NR,EL\t1153 p\t1203 \nF,NR,UK\t: \t7001 \n",
    "sdmx": sdmx(
        "DEMO_R_MWK_TS",
        "W,TOTAL,F,NR,EL,2020-W53,1203,",
        "W,TOTAL,F:Females,NR,EL:Greece,2021-W01,1153,p",
        "W,TOTAL,Females,Number,United Kingdom,2020-W53,7001,",
        "W,TOTAL,F,NR,UK,2021-W01,,c",
    ),
    "json-stat": json.dumps(
        {
            "class": "dataset",
            "updated": "2021-02-13T23:00:00+0100",
            "id": ["sex", "geo", "time"],
            "size": [1, 2, 2],
            "dimension": {"sex": category("F"), "geo": category("EL", "UK"), "time": category("2020-W53", "2021-W01")},
            "value": {"0": 1203, "1": 1153, "2": 7001},
        }
    ),
    "workbook": sheet(
        "Females",
        ["TIME", "2020-W53", None, "2021-W01", None],
        ["GEO (Labels)"],
        ["European Union - 27 countries (from 2020)", 60001, None, ":"],
        ["Greece", 1203, None, 1153, "p"],
        ["United Kingdom", 7001, None, ":"],
    ),
}


@pytest.mark.parametrize("form", EUROSTAT_FORMS)
def test_every_form_of_eurostat_gives_the_same_deaths(read, form):
    parsed = read(EUROSTAT_FORMS[form])
    assert parsed.frame.select("place", "sex", "period_end", "deaths").rows() == [
        ("GBR", "female", WEEK_53, 7001),
        ("GRC", "female", WEEK_53, 1203),
        ("GRC", "female", WEEK_1, 1153),
    ]
    assert parsed.as_of == (None if "tsv" in form else date(2021, 2, 13))


def test_week_99_is_shared_among_its_years_weeks(read):
    frame = read("sex,unit,geo\\time\t2021W01\t2020W99\t2020W53\t2020W52\nT,NR,SE\t500\t40\t300\t100\n").frame
    assert frame["deaths"].to_list() == [110, 330, 500]


def test_of_overlapping_open_groups_the_oldest_is_kept(read):
    people = {"Y_LT5": 900, "Y75-79": 30, "Y_GE75": 60, "Y80-84": 20, "Y_GE80": 30, "Y_GE85": 10}
    rows = (f"A,NR,T,{age},AT\t{count} p\t{':' if age == 'Y_GE85' else count} \n" for age, count in people.items())
    frame = read("freq,unit,sex,age,geo\\TIME_PERIOD\t2020 \t2021 \n" + "".join(rows)).frame
    assert set(frame.filter(year=2020)["age_group"]) == {"<5", "75-79", "80-84", "85+"}
    assert set(frame.filter(year=2021)["age_group"]) == {"<5", "75-79", "80+"}


def test_broad_ages_count_each_death_once(read):
    parsed = read(BROAD_AGES)
    assert parsed.as_of == date(2021, 2, 17)
    assert parsed.frame.filter(cause="all")["deaths"].sum() == 65606
    assert parsed.frame.filter(cause="covid")["deaths"].to_list() == [3001, 12001, None]
    by_sex = read("".join(line for line in BROAD_AGES.splitlines(True) if "Age Group" not in line)).frame
    assert by_sex.filter(cause="all").select("sex", "deaths").rows() == [("female", 31004), ("male", 34605)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WORLD.replace("SWE,Sweden,2020", "SWE,Sweden,2021"), "line 4, column 'time': '53' is not an ISO week"),
        (WORLD.replace("2020,2,", "2020,13,"), "line 3.*not the number of a month"),
        (WORLD + "SWE,Sweden,2020,12,monthly,9000\n", "SWE has both weeks and months"),
        (EUROSTAT_FORMS["tsv"].replace("1203", "12x3"), "line 2.*'12x3' is not a number"),
        (EUROSTAT_FORMS["tsv"].replace("NR,EL", "PC,EL"), "only numbers of people"),
        (EUROSTAT_FORMS["json-stat"].replace("[1, 2, 2]", "[1, 3, 2]"), "geo has 2 categories, not 3"),
        (sdmx("DEMO_MAGEC", "A,Y_LT5,T,NR,EL,2020,300,"), "not a known kind"),
        (BROAD_AGES.replace("Age Group,65+", "Other,65+"), r"no row for 65\+"),
    ],
    ids=range(8),
)
def test_bad_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
