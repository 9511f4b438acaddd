"""Every source gives the clean file's result for each common way of saving it."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import recognise, sources
from mortality_assets_tests.sources import beyond_sample
from mortality_assets_tests.sources.saving import SAVINGS, Table, parse


@pytest.fixture(scope="module")
def clean(sample, tmp_path_factory):
    """For each source, its smallest file and what it makes of it."""
    found = {}
    paths = [*sample.glob("*/**/*.*"), *beyond_sample.write(tmp_path_factory.mktemp("beyond"))]
    for path in sorted(paths, key=lambda path: path.stat().st_size):
        (document,) = decode(path)
        if not document.markup and (source := recognise(document)).name not in found:
            found[source.name] = Table.read(path), source.parse(document)
    assert set(found) == set(sources()) - {source.also.name for source in sources().values() if source.also}
    return found


def caseless(frame):
    """The names of places keep the case that the file gives them."""
    return frame.with_columns(pl.col("^(place|name|country|province)$").str.to_lowercase())


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_saving_changes_no_result(tmp_path, clean, saving):
    failures = {}
    for name, (table, expected) in clean.items():
        if saving == "json" and (table.footer or len(set(table.header)) < len(table.header)):
            continue  # Records have no footer, and no key twice.
        try:
            parsed = parse(tmp_path, SAVINGS[saving](table))
            assert (parsed.as_of, parsed.part) == (expected.as_of, expected.part)
            assert_frame_equal(caseless(parsed.frame), caseless(expected.frame), rel_tol=1e-12, abs_tol=0)
        except (InputError, AssertionError) as error:
            failures[name] = str(error)[:300]
    assert not failures, "\n".join(f"{name}: {cause}" for name, cause in failures.items())
