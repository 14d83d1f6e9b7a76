import numpy as np
import pandas as pd
import pytest

import priorcast

STOPPED = pd.DataFrame({"period": np.arange(1, 37), "demand": [40] * 24 + [0] * 12})


@pytest.mark.parametrize("job", [priorcast.stock, priorcast.forecast])
def test_a_warning_points_to_the_line_that_called(job):
    with pytest.warns(priorcast.PriorcastWarning) as heard:
        job(STOPPED.assign(item="A", family="F"), model="ses", group="family")
    assert {warning.filename for warning in heard} == {__file__}
