from datetime import date

import polars as pl
import pytest

from mortality_assets.errors import InputError
from mortality_assets.sample.writers.causes import wonder_export
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import recognise

MONTHS = (date(2018, 1, 1), date(2018, 2, 1))
DIABETES = "ICD-10 113 Cause List: #Diabetes mellitus (E10-E14)"
INJURIES = [
    "#Accidents (unintentional injuries) (V01-X59,Y85-Y86)",
    "Transport accidents (V01-V99,Y85)",
    "#Intentional self-harm (suicide) (*U03,X60-X84,Y87.0)",
    "#Assault (homicide) (*U01-*U02,X85-Y09,Y87.1)",
    "#Legal intervention (Y35,Y89.0)",
    "Events of undetermined intent (Y10-Y34,Y87.2,Y89.9)",
    "#Operations of war and their sequelae (Y36,Y89.1)",
    "#Complications of medical and surgical care (Y40-Y84,Y88)",
]
CHAPTERS = "A00-B99 C00-D48 D50-D89 E00-E88 F01-F99 G00-G98 H00-H57 H60-H93 I00-I99 J00-J98 K00-K92 L00-L98 M00-M99"
NATURAL = "ICD-10 Codes: " + "; ".join(
    f"{chapter} (A chapter)" for chapter in f"{CHAPTERS} N00-N98 O00-O99 P00-P96 Q00-Q99 R00-R99".split()
)


def cells(ages=("85+",), labels=None, months=MONTHS, deaths=20):
    frame = pl.DataFrame({"month": months, "deaths": deaths})
    axes = [{"sex": ["female", "male"]}, {"age_group": ages}]
    if labels:
        axes.append({"label": labels, "code": [f"GR113-{n:03}" for n in range(len(labels))]})
    for axis in axes:
        frame = frame.join(pl.DataFrame(axis), how="cross", maintain_order="left_right")
    return frame


@pytest.fixture
def read(tmp_path):
    def parse(text):
        (tmp_path / "export.txt").write_text(text)
        (document,) = decode(tmp_path / "export.txt", name="export.txt")
        return recognise(document).parse(document)

    return parse


def per_cell(parsed):
    return dict(parsed.frame.select("cause", "at_least").unique().rows())


@pytest.mark.parametrize(
    ("footer", "cause"),
    [
        ([DIABETES], "diabetes"),
        (["UCD - ICD-10 Codes: G30 (Alzheimer disease)"], "alzheimers"),
        (["ICD-10 Codes: V01-Y89 (External causes of morbidity and mortality)"], "external"),
        ([NATURAL], "natural"),
        (
            [
                "ICD-10 Codes: I00-I02 (Acute rheumatic fever); I05-I09 (Chronic rheumatic heart diseases); I11",
                "(Hypertensive heart disease); I13 (Hypertensive heart and renal disease); I20-I25 (Ischaemic heart",
                "diseases); I26-I28 (Pulmonary heart disease); I30-I51 (Other forms of heart disease)",
            ],
            "heart_disease",
        ),
        (
            [
                "ICD-10 113 Cause List: #Chronic lower respiratory diseases (J40-J47); Other diseases of respiratory",
                "system (J00-J06,J30- J39,J67,J70-J98)",
            ],
            "other_respiratory",
        ),
    ],
)
def test_the_footer_names_the_cause(read, footer, cause):
    assert per_cell(read(wonder_export(cells(), footer))) == {cause: 20}


def test_nested_entries_of_the_cause_list_count_once(read):
    found = per_cell(read(wonder_export(cells(labels=INJURIES), [])))
    assert found == {"external": 140, "accidents": 20, "suicide": 20, "homicide": 20}
    assert "external" not in per_cell(read(wonder_export(cells(labels=INJURIES[:-1]), [])))


@pytest.mark.parametrize(
    ("frame", "footer", "message"),
    [
        (cells(), ["ICD-10 113 Cause List: Major cardiovascular diseases (I00-I78)"], "none of the causes in full"),
        (cells(), ["ICD-10 Codes: E11 (Non-insulin-dependent diabetes mellitus)"], "none of the causes in full"),
        (cells(labels=INJURIES), ["ICD-10 Codes: X42 (Accidental poisoning)"], "none of the causes in full"),
        (cells(months=[date(2020, 4, 1)]), [NATURAL], "none of the causes in full"),
        (cells(), ["MCD - ICD-10 Codes: E10-E14 (Diabetes mellitus)"], "filtered"),
        (cells(), [DIABETES, "Race: White"], "Race: White"),
        (cells().head(-1), [DIABETES], "no row for 2018/02, male"),
        (cells(ages=["80-89"]), [DIABETES], "do not fit inside"),
        (cells(ages=["55-59"]), [DIABETES], "none of the age groups"),
    ],
)
def test_an_export_that_would_mislead_is_refused(read, frame, footer, message):
    with pytest.raises(InputError, match=message):
        read(wonder_export(frame, footer))


@pytest.mark.parametrize(
    ("zeros", "suppressed", "bounds"), [(False, True, (0, 0)), (True, False, (1, 9)), (False, False, (0, 9))]
)
def test_a_row_left_out_has_the_range_that_the_footer_implies(read, zeros, suppressed, bounds):
    def export(deaths):
        text = wonder_export(cells(deaths=deaths).head(-1), [DIABETES], zeros=zeros)
        return text.replace("Suppressed: True", f"Suppressed: {suppressed}")

    assert read(export(20)).frame.select("at_least", "at_most").row(-1) == bounds
    with pytest.raises(InputError, match="no row for 2018/02, male"):
        read(export(2000))


def test_infants_join_the_under_fives_and_unknown_ages_are_kept(read):
    frame = cells(ages=["1", "1-4", "NS", "55-59"]).with_columns(
        deaths=pl.when(age_group="1-4").then(3).otherwise("deaths")
    )
    parsed = read(wonder_export(frame, [DIABETES]))
    assert set(parsed.frame.select("age_group", "at_least", "at_most").rows()) == {
        ("<5", 21, 29),
        ("not stated", 20, 20),
    }
    assert parsed.part == "diabetes, 2018-01 to 2018-02, <5"


def test_an_export_by_month_alone_and_a_provisional_one(read):
    text = wonder_export(cells().unique("month").drop("sex"), [DIABETES], dataset="Provisional Mortality Statistics")
    parsed = read(text.replace("Feb., 2018", "Feb., 2018 (provisional and partial)") + '"Query Date: Feb 20, 2018"\n')
    assert parsed.as_of == date(2018, 2, 20)
    assert parsed.frame.rows() == [("diabetes", MONTHS[0], 20, 20, True)]
    vintage = '"1. Deaths occurring through March 3, 2018 as of March 11, 2018."\n'
    assert read(text + '"Query Date: Mar 20, 2018"\n' + vintage).as_of == date(2018, 3, 11)


def test_the_real_overdose_filter_is_not_ours_since_it_has_alcohol(read, data):
    text = (data / "forms/wonder/overdose_5y_month_late.xls").read_text()
    lines = [line.strip('"') for line in text[text.index('"UCD - ') : text.index('"Group By')].splitlines()]
    with pytest.raises(InputError, match="none of the causes in full"):
        read(wonder_export(cells(), lines))
    drugs = [entry for entry in " ".join(lines).split("; ") if "alcohol" not in entry]
    assert per_cell(read(wonder_export(cells(), ["; ".join(drugs)]))) == {"overdose": 20}
