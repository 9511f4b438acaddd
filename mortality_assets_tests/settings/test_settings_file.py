import re

import pytest

from mortality_assets.errors import SettingsError
from mortality_assets.settings import Settings, load_settings, template
from mortality_assets_tests.support import PORTFOLIO


def load(tmp_path, text):
    (tmp_path / "settings.toml").write_text(text)
    return load_settings(tmp_path / "settings.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[baseline]\nlast_yaer = 2019", "baseline.last_yaer: unknown key; did you mean 'last_year'"),
        ("[baselin]\nlast_year = 2019", "did you mean 'baseline'"),
        ("[baseline]\ntrend_years = [1]", "baseline.trend_years.0"),
        ("[completion]\ntrim = true", "completion.trim"),
        ("[completion]\ntrim = 3", "trim_min_pairs must be over twice trim"),
        ("[headline]\nfirst_week = 2020-03-27", "headline.first_week"),
        ("[portfolio]\nlives = 5", "also needs first_day"),
        (PORTFOLIO + 'age_weights = {"60+" = 0.5}', "portfolio.age_weights: ages 60+ are not a run of whole groups"),
        (PORTFOLIO + 'age_weights = {"55+" = 0.5, "65+" = 1}', "ages 65-74 are given two weights"),
        ("[baseline\n", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(tmp_path, text, message):
    with pytest.raises(SettingsError, match=f"settings.toml: .*{re.escape(message)}"):
        load(tmp_path, text)


def test_the_template_gives_the_defaults_with_or_without_its_comment_marks(tmp_path):
    uncommented = re.sub(r"^# (\w+ = (?!\.\.\.))", r"\1", template(), flags=re.MULTILINE)
    assert uncommented != template()
    assert load(tmp_path, template()).flat() == load(tmp_path, uncommented).flat() == Settings().flat()
