"""`score`: forecasts that already exist, against the sales that followed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial, reduce
from operator import add, attrgetter
from typing import Any, Unpack

import pandas as pd

from priorcast.data.companions.matching import Names
from priorcast.data.reading import ReadOptions, Source
from priorcast.data.reading.options import Settings
from priorcast.errors import InputError
from priorcast.evaluation.backtesting.choices import MetricChoice, Metrics, choose_metrics
from priorcast.evaluation.comparison import ranked_instead, with_ranks
from priorcast.evaluation.scoring import notes, stated_metrics
from priorcast.evaluation.scoring.chunk import Rules, score_chunk
from priorcast.evaluation.scoring.reading import Sales
from priorcast.evaluation.scoring.result import Score, compare
from priorcast.evaluation.scoring.sources import Forecasts, flattened, open_forecasts
from priorcast.evaluation.scoring.stated_metrics import POINT_RANKING, can_score
from priorcast.evaluation.tally import undefined_notes
from priorcast.execution.catalogue import Catalogue, open_catalogue
from priorcast.execution.sampling import SAMPLE_ITEMS
from priorcast.forecasting.optimizing import checked_seed
from priorcast.metrics import RMSE
from priorcast.metrics.contract import MANY_UNDEFINED
from priorcast.plugins.registry import Registry, registry_or_default

_ITEMS_PER_CHUNK = 50_000


def score(
    data: Source,
    forecasts: Forecasts,
    *more: Forecasts,
    metric: MetricChoice | None = None,
    metrics: Metrics | None = None,
    forecast_column: str | Sequence[str] | None = None,
    seed: int | None = None,
    registry: Registry | None = None,
    jobs: int | None = None,
    client: Any = None,
    **read_options: Unpack[ReadOptions],
) -> Score:
    """Score forecasts that were made earlier or elsewhere against what has since sold.

    All are scored on the same cells: the items and periods that the sales and every forecast have.

    Parameters
    ----------
    data
        The sales: anything that `priorcast.read` takes, or a folder of Parquet files. The naive
        forecast and the scaled metrics need the periods before the forecasts too.
    forecasts, *more
        Each is a file, a folder of Parquet files, a frame or a result of `priorcast.forecast`;
        a list of them; or a mapping from labels to them. A table may be long or wide, and may
        hold several models with their intervals, as statsforecast writes them.
    metric
        Ranks the forecasts, and measures the value added. By default "mape". Where a tenth of
        the sales or more are zero it is "wql", or "rmse" if the stated quantiles are too few.
    metrics
        The table's columns, in place of the backtest's usual ten.
    forecast_column
        The columns of a long table that are forecasts, where their headers do not tell.
    seed
        Seeds the bootstrap.
    registry
        Where the names of metrics are looked up, if not in the default registry.
    jobs, client
        How many processes to use, or a Dask client.
    **read_options
        The keywords of `priorcast.read`, for the sales.

    Returns
    -------
    Score
        One row a forecast, with its value added over a naive one, and the items that missed most.

    Examples
    --------
    >>> sales = pd.DataFrame({"item": ["bolt", "nut"], "2026-01": [8, 30], "2026-02": [10, 20]})
    >>> plan = pd.DataFrame({"item": ["bolt", "nut"], "2026-02": [11, 24]})
    >>> score(sales, {"plan": plan}).table[["model", "mape", "naive", "value_added"]]
      model  mape  naive  value_added
    0  plan  15.0   35.0         20.0
    """
    seed, sources = checked_seed(seed), list(flattened([forecasts, *more]))
    ranking, shown, is_open = choose_metrics(metric, metrics, registry_or_default(registry))
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client).finished()
    sample, names = catalogue.sample, Names(_all_items(catalogue))
    asked = [forecast_column] if isinstance(forecast_column, str) else list(forecast_column or ())
    sales = Sales(names, sample.calendar, Settings.of(read_options), asked)
    entries, unmatched, said = open_forecasts(sources, sales, catalogue)

    shown, of_levels = stated_metrics.at_stated_levels(shown, [x.levels for x in entries.values()])
    computed = shown | {POINT_RANKING: shown.get(POINT_RANKING, RMSE())}
    usable = {
        label: [name for name, each in computed.items() if can_score(each, entry.levels)]
        for label, entry in entries.items()
    }
    if not any(ranking in each for each in usable.values()):
        raise InputError(
            f"{ranking} needs more than these forecasts state; choose a metric of the point "
            "forecast, such as wape or rmse, or wql where there are quantiles."
        )
    bucketed = catalogue.size > SAMPLE_ITEMS
    rules = Rules(entries, computed, usable, bucketed, catalogue.panel is not None or not bucketed)
    work = partial(score_chunk, rules)
    parts = catalogue.map(work, items_per_chunk=_ITEMS_PER_CHUNK, label="Scoring")

    tally = reduce(add, [part.tally for part in parts])
    counts = tally.counts
    unshared = Counter({key: sum(part.unshared[key] for part in parts) for key in entries})
    said += notes.say_unmatched(unmatched)
    said += notes.cell_notes(counts, unshared, {x for part in parts for x in part.columns}, sample)
    if not counts["scored"]:
        span = sample.calendar._span(0, sample.periods - 1)
        raise InputError(
            f"Nothing could be scored. The sales have whole periods from {span}. {' '.join(said)} "
            "Give sales that reach into the periods forecast, and score forecasts of other "
            "periods apart."
        )
    why_ranked, zeros = "", counts["zeros"] / counts["scored"]
    sound = stated_metrics.sound_ranking(computed, usable, zeros)
    if is_open and zeros >= MANY_UNDEFINED:
        ranking = sound
        why_ranked, shown = ranked_instead(ranking, zeros), shown | {ranking: computed[ranking]}

    by_item = pd.concat([part.by_item for part in parts], ignore_index=True)
    kept = [list(computed).index(name) for name in shown]
    units, undefined = tally.units[:, :, :, kept], tally.undefined[kept]
    table, differences, value_added = compare(list(entries), shown, ranking, units, seed)
    said += [*of_levels, *notes.metric_notes(rules, shown)]
    said += undefined_notes(shown, undefined, counts["scored"], sound)
    adjusted = pd.concat([part.adjustments for part in parts], ignore_index=True)
    if sample._adjustments and adjusted.empty:
        said.append(
            "No adjusted forecast was scored. To learn whether adjustments helped, score what "
            "`forecast --adjustments` wrote, with its column 'unadjusted'."
        )
    return Score(
        _table=with_ranks(table, ranking) if why_ranked else table,
        _by_item=by_item.drop(columns=[name for name in computed if name not in shown]),
        _keeps_items=rules.keeps_items,
        _why_ranked=why_ranked,
        _sound=sound,
        _left_out=undefined[list(shown).index(ranking)] / counts["scored"],
        metric=ranking,
        differences=differences,
        value_added=value_added,
        unmatched=unmatched,
        adjustments=adjusted,
        **catalogue.result_fields(*said, inputs=[source for _, source in sources]),
    )


def _all_items(catalogue: Catalogue) -> Sequence[str]:
    """A code can be matched under another spelling only where all the names are known."""
    if catalogue.panel is not None:
        return catalogue.panel.items
    parts = catalogue.map(
        attrgetter("items"), items_per_chunk=catalogue.size, label="Listing items"
    )
    return [name for part in parts for name in part]
