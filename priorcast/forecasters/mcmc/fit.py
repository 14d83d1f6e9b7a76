"""What every sampled forecaster's fit offers: forecasts, draws, a table and diagnostics."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.checks import MAX_HORIZON, check_cells, whole_number
from priorcast.data.panel import Panel
from priorcast.distributions import Samples
from priorcast.errors import plural
from priorcast.forecasters.known_demand import KnownDemand
from priorcast.forecasters.mcmc.sampling import PosteriorDraws
from priorcast.inference.autocorrelation import box_pierce
from priorcast.inference.mcmc.diagnostics import chain_box_pierce
from priorcast.plots.choices import Items, check_kind
from priorcast.plots.draws import chain_traces
from priorcast.randomness import generators

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PATHS = 10_000
_PATH_STREAM = 33


@dataclass(frozen=True, eq=False, repr=False)
class SampledFit(ABC):
    """The posterior draws of a forecaster for each item of `panel`."""

    panel: Panel
    _posterior: PosteriorDraws
    _seed: int

    @property
    def draws(self) -> dict[str, Floats]:
        """Each parameter as chain × draw × item, which is the layout that ArviZ takes."""
        by_parameter = self._posterior.draws.transpose(3, 1, 2, 0)
        by_parameter.flags.writeable = False
        return dict(zip(self._posterior.names, by_parameter, strict=True))

    def predict(self, horizon: int) -> Samples:
        """One path for each draw, whose periods share that draw's parameters."""
        horizon, draws = whole_number(horizon, "The horizon", most=MAX_HORIZON), self._path_draws()
        what = f"{draws.shape[1]:,} paths for {plural(len(self.panel), 'item')}"
        remedy = "shorten the horizon, or ask for fewer draws"
        check_cells(len(self.panel) * draws.shape[1] * horizon, what, remedy)
        streams = generators(self.panel.seeds(self._seed), len(self.panel), _PATH_STREAM)
        paths, mean = self._simulate(draws, self.panel.future_exposure(horizon), streams)
        return Samples(paths.transpose(0, 2, 1), mean=mean)

    def explain(self) -> pd.DataFrame:
        """A row for each item and parameter: its posterior, and how well the chains mixed."""
        posterior = self._posterior
        items, chains, draws, width = posterior.draws.shape
        by_chain = np.moveaxis(posterior.draws, -1, 1)
        pooled = by_chain.reshape(items * width, chains * draws)
        low, median, high = np.quantile(pooled, [0.05, 0.5, 0.95], axis=1)
        statistic, p_value = chain_box_pierce(by_chain)
        columns = {
            "item": pd.Index(self.panel.items).repeat(width),
            "parameter": list(posterior.names) * items,
            "mean": pooled.mean(axis=1),
            "sd": pooled.std(axis=1, ddof=1),
            "q0.05": low,
            "q0.5": median,
            "q0.95": high,
            "r_hat": posterior.r_hat.ravel(),
            "ess": posterior.ess.ravel(),
            "acceptance": posterior.acceptance.repeat(width),
            "box_pierce": statistic.ravel(),
            "box_pierce_p": p_value.ravel(),
        }
        return pd.DataFrame(columns)

    def diagnostics(self) -> pd.DataFrame:
        """A row for each item: its worst R-hat and ESS, and Box-Pierce's test of its residuals."""
        posterior = self._posterior
        lags = min(max(self.panel.periods // 5, 1), 10)
        columns = {
            "item": list(self.panel.items),
            "converged": posterior.converged,
            "r_hat": posterior.r_hat.max(axis=1),
            "ess": posterior.ess.min(axis=1),
            "acceptance": posterior.acceptance,
            "thin": posterior.thin,
            "residual_box_pierce_p": box_pierce(self.panel.demand - self.in_sample(), lags).p_value,
        }
        return pd.DataFrame(columns)

    def in_sample(self) -> Floats:
        """The mean demand in each observed period. It has seen them: this is fit, not accuracy."""
        exposure = KnownDemand.of(self.panel).exposure
        return np.where(exposure > 0, self._past_means(self._path_draws(), exposure), np.nan)

    def plot(self, kind: str = "traces", *, items: Items = None) -> Figure:
        """The "traces" of the chains of up to four `items`; by default, of the worst by R-hat."""
        check_kind(kind, items, by_item=("traces",))
        return chain_traces(self.draws, self.explain(), items)

    def __repr__(self) -> str:
        items, chains, draws, _ = self._posterior.draws.shape
        return (
            f"<{plural(chains, 'chain')} of {draws:,} draws for {plural(items, 'item')}: "
            f"{', '.join(self._posterior.names)}>"
        )

    def _path_draws(self) -> Floats:
        """Items × paths × parameters, evenly spaced over all chains."""
        items, chains, draws, width = self._posterior.draws.shape
        stride = -(-chains * draws // _MOST_PATHS)
        return self._posterior.draws.reshape(items, chains * draws, width)[:, ::stride]

    @abstractmethod
    def _simulate(
        self, draws: Floats, exposure: Floats, streams: list[np.random.Generator]
    ) -> tuple[Floats, Floats]:
        """Paths as items × horizon × paths, and their exact mean given the draws.

        Random numbers are used period by period, so a longer horizon extends the same paths.
        """

    @abstractmethod
    def _past_means(self, draws: Floats, exposure: Floats) -> Floats:
        """The posterior mean of demand, items × periods, at this exposure."""
