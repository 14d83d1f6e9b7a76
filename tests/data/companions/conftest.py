import io
import warnings

import pytest

from priorcast import read


@pytest.fixture
def reading():
    """Reads texts as files, and returns the panel with all that was said of it."""

    def file(value):
        return io.StringIO(value) if isinstance(value, str) and "\n" in value else value

    def run(sales, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            panel = read(file(sales), **{name: file(value) for name, value in options.items()})
        return panel, " ".join([*panel.notes, *(str(each.message) for each in caught)])

    return run
