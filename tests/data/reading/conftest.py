import io

import numpy as np
import pytest

from priorcast import InputError, read
from priorcast.errors import collected_warnings


class Reading:
    """A panel with what was said about it, in forms that are short to assert."""

    def __init__(self, source, **options):
        if isinstance(source, str):
            source = source.encode()
        with collected_warnings() as warnings:
            self.panel = read(
                io.BytesIO(source) if isinstance(source, bytes) else source, **options
            )
        self.warnings = " ".join(map(str, warnings))
        self.notes = " ".join(self.panel.notes)
        self.periods = self.panel.calendar.labels(np.arange(self.panel.periods))
        self.demand = {
            item: [None if np.isnan(value) else value for value in row]
            for item, row in zip(self.panel.items, self.panel.demand.tolist(), strict=True)
        }
        totals = np.nansum(self.panel.demand, axis=1).tolist()
        self.totals = dict(zip(self.panel.items, totals, strict=True))


@pytest.fixture(scope="session")
def reading():
    """Read the text or bytes of a file, a path, or any other source."""
    return Reading


@pytest.fixture(scope="session")
def refusal():
    """The message with which reading is refused."""

    def message(source, **options):
        with pytest.raises(InputError) as raised:
            Reading(source, **options)
        return str(raised.value)

    return message
