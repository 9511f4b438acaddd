import pytest

from benchmarks import chain_ladder


def test_factors_equal_chainladder_pythons_under_the_same_trimming():
    triangle = chain_ladder.triangles(9)[-1]
    ours = chain_ladder.ours(triangle)["factor"].to_numpy()
    assert len(ours) == 44 * 8
    assert ours == pytest.approx(chain_ladder.theirs(chain_ladder.as_months(triangle)), rel=1e-9)
