"""What `excess`, `status`, `sql` and `--help` show a person, on the simulated sample."""

import csv
import io
import sys

import pytest

import mortality_assets
from mortality_assets import cli
from mortality_assets.answers import DoubtfulResult
from mortality_assets.cli import terminal
from mortality_assets.store.query import query


@pytest.fixture
def mortality(sample_home, monkeypatch, capsys):
    """Runs a command in a terminal of 80 columns. Returns its exit code, its output and its errors."""
    monkeypatch.setenv("MORTALITY_HOME", str(sample_home.root))
    monkeypatch.setattr(terminal.out, "_width", 80)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["mortality", *arguments])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("place", ["Texas", "texas", "US48"])
def test_excess_answers_in_a_few_lines_with_the_macros_numbers(mortality, sample_home, place):
    (row,) = query(sample_home, "FROM excess(place := 'US48')").to_dicts()
    code, shown, errors = mortality("excess", place)
    assert code == 0
    assert len(shown.splitlines()) <= 8
    interval = f"{row['excess_lower_95']:+,.0f} to {row['excess_upper_95']:+,.0f}"
    for part in ("Texas", f"{row['excess']:+,.0f}", interval, f"Data of {row['data_as_of']}"):
        assert part in shown
    assert "SIMULATED" in errors


def test_a_typo_gets_a_suggestion(mortality):
    code, _, errors = mortality("excess", "Texsa")
    assert code == 1
    assert "The nearest is Texas" in errors


def test_a_name_with_a_quote_stays_a_name(mortality):
    assert "No place it's" in mortality("excess", "it's")[2]


def test_the_flags_are_the_macros_arguments_and_csv_is_exact(mortality, sample_home):
    flags = ["--since", "2020-04-01", "--until", "2020-06-30", "--every", "month", "--against", "trend_5y"]
    _, shown, _ = mortality("excess", "--panel", "us", "--completed-by", "published", *flags, "--csv")
    rows = query(
        sample_home, "FROM excess('USA', '2020-04-01', '2020-06-30', 'month', 'trend_5y', 'published', NULL, 'us')"
    )
    assert rows.height == 3
    assert [float(row["excess"]) for row in csv.DictReader(io.StringIO(shown))] == pytest.approx(
        rows["excess"], rel=1e-12
    )


def test_every_place_fits_the_terminal(mortality):
    lines = mortality("excess", "all", "--panel", "states")[1].splitlines()
    assert len(lines) > 52
    assert max(map(len, lines)) <= 80


def test_python_gets_a_frame_and_the_warnings(sample_home):
    with pytest.warns(DoubtfulResult, match="simulated"):
        frame = mortality_assets.excess("Texas", every="quarter", home=sample_home)
    wanted = query(sample_home, "FROM excess(place := 'Texas', every := 'quarter')")
    assert frame["excess"].to_list() == pytest.approx(wanted["excess"].to_list())


def test_status_is_short_and_ends_with_the_next_step(mortality):
    lines = mortality("status")[1].splitlines()
    assert len(lines) <= 25
    assert [line.partition(":")[0] for line in lines].count("Next") == 1
    assert any(line.startswith("Newest data:") for line in lines)
    assert "Missing inputs" in mortality("status", "--all")[1]


@pytest.mark.parametrize("sql", ["FROM excess_interval()", "FROM excess(every := 'quarter')", "FROM ledger LIMIT 30"])
def test_sql_fits_the_terminal_and_drops_no_column(mortality, sample_home, sql):
    shown = mortality("sql", sql)[1]
    assert max(map(len, shown.splitlines())) <= 80
    assert set(query(sample_home, sql).columns) <= set(shown.split())


def test_sql_rounds_for_people(mortality):
    shown = mortality("sql", "VALUES (465599.123::DOUBLE, 1.19712::DOUBLE, 0.00012345::DOUBLE, 2020, 1234567, NULL)")[1]
    assert shown.splitlines()[-1].split() == ["465,599", "1.197", "0.00012", "2020", "1,234,567", "NULL"]


def test_help_shows_no_type_beside_a_flag(mortality):
    shown = mortality("excess", "--help")[1]
    assert "--csv" in shown
    assert "bool" not in shown.lower()
