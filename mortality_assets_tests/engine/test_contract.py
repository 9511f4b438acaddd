import polars as pl
import pytest

from mortality_assets.engine import code_version
from mortality_assets.engine.contract import ContractError, conform
from mortality_assets.engine.fingerprints import content_hash
from mortality_assets.graph import number, table, text


@table(group="excess", inputs={}, key=[text("name", "A name.")], values=[number("value", "A value.")])
def example():
    """An example."""


@pytest.mark.parametrize(
    ("names", "values", "message"),
    [
        ("aba", [1.0, 2.0, 3.0], "key is not unique: name a"),
        ("ab", [1.0, float("nan")], "value is nan at name b"),
        ("ab", [float("inf"), None], "value is inf at name a"),
    ],
)
def test_a_result_that_would_mislead_is_refused(names, values, message):
    with pytest.raises(ContractError, match=message):
        conform(example, pl.DataFrame({"name": list(names), "value": values}))


def test_the_hash_ignores_order_and_rounding_noise_but_not_values():
    def hashed(names, values):
        return content_hash(conform(example, pl.DataFrame({"name": list(names), "value": values})))

    assert hashed("ab", [0.3, 0.0]) == hashed("ba", [-0.0, 0.1 + 0.2])
    assert len({hashed("ab", [0.3, 0.0]), hashed("ab", [0.3, None]), hashed("ab", [0.3000001, 0.0])}) == 3


def test_the_code_version_follows_imports_and_data_files(tmp_path, monkeypatch):
    files = {
        "asset.py": "from mortality_assets import (\n    method,\n)",
        "method.py": "def f():\n    from mortality_assets.deep import g\n    read('figures.csv')",
        "deep.py": "",
        "figures.csv": "1",
        "other.py": "",
    }

    def version(edited):
        folder = tmp_path / f"edited_{edited}"
        folder.mkdir()
        for name, content in files.items():
            (folder / name).write_text(content + "\n# edited" * (name == edited))
        monkeypatch.setattr(code_version, "_PACKAGE", folder)
        return code_version.code_version.__wrapped__("mortality_assets.asset")

    original = version(None)
    assert [name for name in files if version(name) == original] == ["other.py"]
