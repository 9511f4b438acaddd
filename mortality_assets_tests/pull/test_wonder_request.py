"""Our queries against real ones, field by field, and against the mock's strictness."""

import gzip
import json
from datetime import date

import pytest

from mortality_assets.pull.wonder_request import AGE, SEX, WEEK, YEAR, request_xml
from mortality_assets_tests.pull.wonder_service import LISTED, Wonder, fields

COVID = request_xml("D176", [WEEK, SEX, AGE], [2021], {"V13": ["U07.1"]})
DISEASES = request_xml("D176", [YEAR, "V4"], [2021], {"V4": list(LISTED)})
OUR_CHOICES = {"O_title", "O_timeout", "O_show_totals"}


def differing(ours, theirs):
    """I_ fields only show a choice to the user."""
    return {name for name in set(ours) & set(theirs) if ours[name] != theirs[name] and not name.startswith("I_")}


@pytest.mark.parametrize("database", ["D76", "D176"])
def test_a_request_has_the_fields_of_the_older_template(data, database):
    template = fields((data / "wonder_api" / f"{database}_Defaults.xml").read_bytes())
    ours = fields(request_xml(database, [YEAR]))
    assert set(template) <= set(ours) | {"dataset_label", "dataset_vintage", "saved_id"}
    assert set(ours) - set(template) <= {"O_show_zeros", "O_show_suppressed", "O_PR", "O_export-format"}
    # The D76 template leaves out deaths of unstated age.
    assert differing(ours, template) <= OUR_CHOICES | {"V_D76.V5", "dataset_label", "dataset_vintage"}


@pytest.mark.parametrize(
    ("name", "query", "their_choices"),
    [
        ("D176_week_age", ([AGE, "V100-level1", WEEK], range(2020, 2026)), {"O_mcd"}),
        ("D176_2026-06_month_mcd_advanced", ([YEAR, "V1-level2"],), {"V_D176.V13"}),
        (
            "D176_2026-08_year_age_sex",
            ([YEAR, AGE, SEX], range(2020, 2024), {"V2": ["U00-U99"]}),
            {"V_D176.V13", "O_V13_fmode", "saved_id"},
        ),
    ],
)
def test_a_request_of_2026_differs_from_ours_only_in_what_it_chose(data, name, query, their_choices):
    theirs = fields((data / "today/wonder_api" / f"{name}-req.xml").read_bytes())
    ours = fields(request_xml("D176", *query))
    check_boxes = {"M_9", "O_aar_CI", "O_aar_enable", "O_change_action-Send-Export Results"}
    assert set(theirs) - set(ours) <= check_boxes
    assert set(ours) - set(theirs) <= {"O_show_zeros", "O_show_suppressed", "accept_datause_restrictions", "O_PR"}
    # Their O_PR is D176.V1. Four other clients send false, as we do.
    assert differing(ours, theirs) - OUR_CHOICES - {"dataset_vintage", "O_PR"} == their_choices


@pytest.mark.parametrize("request_", [COVID, DISEASES], ids=["covid", "diseases"])
def test_every_choice_from_a_list_is_one_that_the_form_of_2026_offers(data, request_):
    form = json.loads(gzip.decompress((data / "today/wonder_api/D176_2026-05-30_form_fields.json.gz").read_bytes()))
    offered = {box["name"]: {option["value"] for option in box["options"]} for box in form["parameters"]["selects"]}
    for button in form["parameters"]["inputs"]:
        if button["type"] == "input_radio":
            offered.setdefault(button["name"], set()).add(button["value"])
    ours = fields(request_)
    unknown = {name for name in set(ours) & set(offered) if not set(ours[name]) <= offered[name] | {""}}
    assert len(set(ours) & set(offered)) > 50
    assert unknown <= {"F_D176.V13"}, "the form shows only the top of the tree of codes"


def test_the_covid_filter_is_in_the_form_whose_echo_is_known():
    ours = fields(COVID)
    sent = [ours[name] for name in ("O_mcd", "O_V13_fmode", "F_D176.V13", "I_D176.V13", "V_D176.V13")]
    assert sent == [["D176.V13"], ["freg"], ["U07.1"], ["U07.1"], [""]]


def test_the_mock_refuses_a_request_without_o_pr_and_does_not_echo_an_advanced_filter(short):
    wonder = Wonder()
    wonder.serve(short, date(2021, 1, 24))

    def ask(xml):
        return wonder.answer("D176", {"request_xml": xml, "accept_datause_restrictions": "true"})

    assert fields(COVID)["O_PR"] == ["false"] and "U07.1" in ask(COVID).body
    refused = ask(COVID.replace("<parameter><name>O_PR</name><value>false</value></parameter>", ""))
    assert refused.status == 500 and "Missing parameter O_PR" in refused.body
    advanced = request_xml("D176", [WEEK, SEX, AGE], [2021]).replace(
        "V_D176.V13</name><value>", "V_D176.V13</name><value>U07.1"
    )
    assert ask(advanced).status == 200 and "U07.1" not in ask(advanced).body
