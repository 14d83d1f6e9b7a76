"""`inspect`: what each item's history looks like, before any model is fitted."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Floats, observed_mean, ratio
from priorcast.checks import MAX_PERIODS, whole_number
from priorcast.data.classes import demand_class, demand_interval, size_cv2
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, Source
from priorcast.data.reading.checks.account import collected_account
from priorcast.errors import InputError, plural
from priorcast.execution.catalogue import open_catalogue
from priorcast.inference.autocorrelation import autocorrelation, box_pierce
from priorcast.inference.goodness_of_fit import (
    FAMILIES,
    LEAST_CELLS,
    LEAST_EXPECTED,
    are_counts,
    chi_square,
)
from priorcast.plots import patterns, series
from priorcast.plots.choices import Items, check_kind
from priorcast.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ITEMS_PER_CHUNK = 10_000
_PERIODS_PER_LAG = 5
_LEVEL = 0.05
_TOO_FEW = "too few data"
_UNTESTABLE = ("constant", "not counts")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Inspection(Result):
    """One row an item: its span, demand class, dispersion, autocorrelation and tests of fit.

    `inspect` returns it.

    Attributes
    ----------
    table
        The figures of each item.
    notes
        How the data was read, and a summary of the figures.

    Examples
    --------
    >>> inspect({"bolt": [0, 3, 0, 0, 4, 0]}).table[["item", "total", "class"]]
       item  total         class
    0  bolt    7.0  intermittent
    """

    _panel: Panel | None
    _lags: int | None
    _roles: pd.DataFrame | None = None

    @property
    def roles(self) -> pd.DataFrame:
        """One row for each column of the data: its role, why, and what became of its numbers."""
        if self._roles is None:
            raise InputError("The roles are there only if a table is inspected with roles=True.")
        return self._roles

    @cached_property
    def panel(self) -> Panel:
        """The history of the items in the table."""
        return self._history(self._panel, "inspect one of its files to see the autocorrelations")

    @cached_property
    def autocorrelation(self) -> pd.DataFrame:
        """Items × lags. White noise keeps 95% of them within ±1.96/√observed."""
        lags = max(min(self._lags or _most_lags(self.panel), self.panel.periods - 1), 1)
        return pd.DataFrame(
            autocorrelation(self.panel.demand, lags),
            index=pd.Index(self.panel.items, name="item"),
            columns=pd.RangeIndex(1, lags + 1, name="lag"),
        )

    def plot(self, kind: str = "classes", *, items: Items = None) -> Figure:
        """Draw the result.

        Parameters
        ----------
        kind
            "classes" is the map of demand classes; "autocorrelation" and "history" are by item.
        items
            The names of the items to draw.

        Returns
        -------
        Figure
            A Matplotlib figure.
        """
        check_kind(kind, items, by_item=("classes", "autocorrelation", "history"))
        if kind == "classes":
            return patterns.demand_classes(self.table, items)
        if kind == "history":
            return series.history(self.panel, items)
        return patterns.autocorrelations(self.autocorrelation, self.table, items)


def inspect(
    data: Source,
    *,
    lags: int | None = None,
    roles: bool = False,
    jobs: int | None = None,
    client: Any = None,
    output: str | Path | None = None,
    **read_options: Unpack[ReadOptions],
) -> Inspection:
    """Describe each item's demand, and test it for autocorrelation and against four distributions.

    Parameters
    ----------
    data
        The demand history: a path, a frame, an array or a panel.
    lags
        The number of autocorrelations in the Box-Pierce test. By default an item gets one for
        every five observed periods, up to two seasons or 10, whichever is more.
    roles
        Whether to keep, as the result's `roles`, what each column was taken for and why.
    jobs
        Processes to use. By default all cores, if that pays.
    client
        A Dask client to run on.
    output
        The folder to which workers write, if `data` is a folder of Parquet files.
    **read_options
        How to read `data`; see `ReadOptions`.

    Returns
    -------
    Inspection
        One row an item, with notes on how the data was read.

    Examples
    --------
    >>> sales = {"month": ["2024-01", "2024-02"], "Qty": [3, 5], "Revenue": [7.5, 12.5]}
    >>> inspect(sales, roles=True).roles[["header", "role", "why"]]
        header      role                                         why
    0    month    period  the header says month, and the cells agree
    1      Qty    demand                       the header says units
    2  Revenue  left out                       the header says money
    """
    lags = None if lags is None else whole_number(lags, "The number of lags", most=MAX_PERIODS)
    with collected_account(roles) as account:
        catalogue = open_catalogue(data, read_options, jobs=jobs, client=client, output=output)
    if roles and not account:
        raise InputError("--roles needs one table with columns; for a folder, inspect one file.")
    table = catalogue.tabulate(
        partial(_inspection_table, lags), items_per_chunk=_ITEMS_PER_CHUNK, label="Inspecting"
    )
    summary = [] if isinstance(table, Path) else _summary(table)
    return Inspection(
        _table=table,
        _panel=catalogue.panel,
        _lags=lags,
        _roles=pd.DataFrame(account) if roles else None,
        **catalogue.result_fields(*summary, *_caveats(catalogue.sample)),
    )


def _inspection_table(lags: int | None, panel: Panel) -> pd.DataFrame:
    demand, observed = panel.demand, panel.observed
    labels = np.array(panel.calendar.labels(np.arange(panel.periods)), dtype=object)
    seen = observed.any(axis=1)
    adi, cv2 = demand_interval(demand), size_cv2(demand)
    columns = {
        "item": pd.Index(panel.items),
        "first": np.where(seen, labels[observed.argmax(axis=1)], ""),
        "last": np.where(seen, labels[-1 - observed[:, ::-1].argmax(axis=1)], ""),
        "observed": observed.sum(axis=1),
        "total": np.nansum(demand, axis=1),
        "adi": adi,
        "cv2": cv2,
        "class": demand_class(adi, cv2),
        "mean": observed_mean(demand, np.nan),
        **_dispersion_columns(panel),
    }
    return pd.DataFrame(columns | _serial_columns(panel, lags) | _fit_columns(demand))


def _dispersion_columns(panel: Panel) -> dict[str, Any]:
    """Σ(x − μ)²/μ over n − 1, with μ in proportion to exposure: variance over mean without one.

    Fisher's test holds the sum against a chi-square; it is far keener than the test of fit.
    """
    from scipy.special import chdtrc

    exposure, demand = panel.past_exposure(), np.nan_to_num(panel.demand)
    total = demand.sum(axis=1)
    expected = exposure * ratio(total, exposure.sum(axis=1))[:, None]
    freedom = np.where(total > 0, (exposure > 0).sum(axis=1) - 1, 0)
    dispersion = ratio(ratio((demand - expected) ** 2, expected).sum(axis=1), freedom, np.nan)
    p_value = chdtrc(freedom, dispersion * freedom)
    return {"dispersion": dispersion, "dispersion_p": np.where(are_counts(demand), p_value, np.nan)}


def _most_lags(panel: Panel) -> int:
    return max(2 * panel.calendar.season_length, 10)


def _serial_columns(panel: Panel, lags: int | None) -> dict[str, Any]:
    count = panel.observed.sum(axis=1)
    if lags is None:
        used = np.minimum(count // _PERIODS_PER_LAG, _most_lags(panel))
    else:
        used = np.clip(count - 1, 0, lags)
    tests = np.full((3, len(panel)), np.nan)
    for each in np.unique(used[used > 0]):
        demand = panel.demand[used == each]
        corrected = box_pierce(demand, each, ljung_box=True)
        tests[:, used == each] = *box_pierce(demand, each), corrected.p_value
    season = panel.calendar.season_length
    correlations = autocorrelation(panel.demand, season)
    return {
        "acf1": correlations[:, 0],
        "acf_season": np.where((season > 1) & (count >= 2 * season), correlations[:, -1], np.nan),
        "lags": used,
        "box_pierce": tests[0],
        "box_pierce_p": tests[1],
        "ljung_box_p": tests[2],
    }


def _fit_columns(demand: Floats) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for family in FAMILIES:
        names = (f"{family}_chi2", f"{family}_df", f"{family}_p")
        columns.update(zip(names, chi_square(demand, family), strict=True))
    p_values = np.column_stack([columns[f"{family}_p"] for family in FAMILIES])
    constant = np.fmin.reduce(demand, axis=1) == np.fmax.reduce(demand, axis=1)
    constant &= (~np.isnan(demand)).sum(axis=1) >= LEAST_CELLS * LEAST_EXPECTED
    fits = np.select([constant, ~are_counts(demand)], _UNTESTABLE, _verdicts(p_values))
    return columns | {"fits": fits}


def _verdicts(p_values: Floats) -> NDArray[np.object_]:
    """The families that were not rejected. "none" is said only if all of them were tested."""
    bits = 1 << np.arange(len(FAMILIES))
    subsets = [", ".join(compress(FAMILIES, code & bits)) for code in range(2 ** len(FAMILIES))]
    kept = (p_values >= _LEVEL) @ bits
    verdicts = np.array(["none", *subsets[1:]], dtype=object)[kept]
    return np.where((kept == 0) & np.isnan(p_values).any(axis=1), _TOO_FEW, verdicts)


def _summary(table: pd.DataFrame) -> list[str]:
    classes = ", ".join(f"{n:,} {name}" for name, n in Counter(table["class"]).most_common())
    notes = [
        f"Demand classes: {classes}.",
        f"`fits` lists the distributions that a chi-square test does not reject at {_LEVEL:.0%}.",
    ]
    untested = table[[f"{family}_p" for family in FAMILIES]].isna().any(axis=1)
    if few := int((untested & ~table["fits"].isin(_UNTESTABLE)).sum()):
        notes.append(
            f"There are too few data to test every distribution for {plural(few, 'item')}: a test "
            f"needs {LEAST_CELLS} ranges of demand that each expect {LEAST_EXPECTED} periods."
        )
    return notes


def _caveats(panel: Panel) -> list[str]:
    notes = []
    if panel.exposure is not None:
        notes.append("Dispersion allows for the exposure; the other columns take demand as it is.")
    if panel.stockout is not None:
        notes.append("Periods with a stock-out count at their sales, which understate demand.")
    return notes
