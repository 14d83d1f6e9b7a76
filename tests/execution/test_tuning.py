import pandas as pd
import pytest

from priorcast import tune


@pytest.mark.parametrize("shared", [False, True])
def test_tuning_on_a_cluster_matches_this_process(client, panel, shared):
    here, there = (tune(panel, budget=150, shared=shared, client=each) for each in (None, client))
    pd.testing.assert_frame_equal(here.table, there.table, check_exact=True)
    pd.testing.assert_frame_equal(here.values, there.values, check_exact=True)
    assert here.notes == there.notes
