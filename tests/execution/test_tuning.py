import pandas as pd

from priorcast import tune


def test_shared_values_from_a_cluster_match_this_process(client, panel):
    here, there = (tune(panel, budget=150, shared=True, client=each) for each in (None, client))
    pd.testing.assert_frame_equal(here.table, there.table, check_exact=True)
    pd.testing.assert_frame_equal(here.values, there.values, check_exact=True)
    assert here.notes == there.notes
