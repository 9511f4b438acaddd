import polars as pl

from mortality_assets.store.parsed import remembered


def test_a_file_is_parsed_again_only_by_a_new_reader_or_after_damage(home):
    parses = []

    def read(version):
        return remembered(home, "table", version, lambda: parses.append(1) or pl.DataFrame({"n": [len(parses)]})).item()

    assert [read("a"), read("a"), read("b"), read("b")] == [1, 1, 2, 2]
    (copy,) = (home.store / "parsed").iterdir()
    copy.write_bytes(copy.read_bytes()[:-1])
    assert read("b") == 3
