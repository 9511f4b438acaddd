import polars as pl
import pytest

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


def test_the_hash_tells_null_from_empty_and_one_column_from_another():
    rows = [("a", "b", 0), ("b", "a", 0), ("a", "", 0), ("a", None, 0), ("a", "b", None), ("ab", "", 0)]
    schema = {"one": pl.String, "two": pl.String, "count": pl.Int64}
    assert len({content_hash(pl.DataFrame([row], schema, orient="row")) for row in rows}) == len(rows)


def test_a_long_result_is_sorted_by_its_text_and_its_repeats_are_found():
    names = [None, *(f"{n:04}" for n in range(4000))]
    frame = pl.DataFrame({"name": names[::-1], "value": 1.0})
    assert conform(example, frame)["name"].to_list() == names
    with pytest.raises(ContractError, match="key is not unique: name 3999"):
        conform(example, pl.concat([frame, frame.head(1)]))
