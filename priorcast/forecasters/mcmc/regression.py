"""What the regressions share: covariates, coefficient priors, and forecasts from draws."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from priorcast.arrays import Bools, Floats, ratio
from priorcast.checks import one_of, whole_number
from priorcast.data.panel import MAX_DEMAND, Panel
from priorcast.errors import InputError, warn
from priorcast.forecasters.mcmc.design import Design, Scales
from priorcast.forecasters.mcmc.fit import SampledFit
from priorcast.forecasters.mcmc.sampling import Sampled, number

ByName = float | str | Sequence[str] | Mapping[str, float] | None
"""One number for all coefficients but the level, or some by name: {"price": 2} or "price:2"."""
_EVERY_SLOPE = ""
# Default prior sds: how many of the demand's standard deviations one of the column's is worth.
_EFFECTS = {"level": 1.0, "trend": 0.2, "season": 0.2, "own": 1.0}
_FLAT = 1_000.0  # times wider
_PINNED = 1e-12


class Setting(NamedTuple):
    """A panel made ready for a regression. `flat` marks the items that get the flat prior."""

    history: Scales
    design: Design
    residual_variance: Floats
    flat: Bools


@dataclass(frozen=True, kw_only=True)
class Regression(Sampled):
    """The covariates and their coefficients' normal prior; see docs/methods/regressions.md."""

    trend: int | Sequence[int] = 1
    harmonics: int = 2
    dummies: bool = False
    damping: float = 0.9
    ceiling: float | None = 3.0
    carry_covariates: bool = False
    prior: str = "scaled"
    prior_mean: ByName = None
    prior_sd: ByName = None
    uses: ClassVar[tuple[str, ...]] = ("covariates",)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._powers()
        object.__setattr__(self, "harmonics", whole_number(self.harmonics, "harmonics", least=0))
        if not 0 <= number(self.damping, "damping", positive=False) <= 1:
            raise InputError(f"damping is {self.damping!r}; give a number from 0 to 1.")
        if self.ceiling is not None and number(self.ceiling, "ceiling") < 1:
            raise InputError(f"ceiling is {self.ceiling!r}; give at least 1, or none.")
        one_of(self.prior, "prior", ("scaled", "flat"))
        _by_name(self.prior_mean, "prior_mean")
        _by_name(self.prior_sd, "prior_sd")

    def _powers(self) -> tuple[int, ...]:
        """`trend` is a degree, or a list of powers; power 0 is the level, which is always there."""
        if isinstance(self.trend, Sequence) and not isinstance(self.trend, str):
            powers = {whole_number(power, "A power of trend", 0, 3) for power in self.trend}
            return tuple(sorted(powers - {0}))
        return tuple(range(1, whole_number(self.trend, "trend", 0, 3) + 1))

    def _setting(self, panel: Panel) -> Setting:
        """A flat prior is kept only for the items whose posterior it leaves proper."""
        history, length = Scales.of(panel), panel.calendar.season_length
        wants_flat = self.prior == "flat"
        design = Design(
            panel,
            used=history.known,
            powers=self._powers(),
            harmonics=0 if self.dummies else self.harmonics,
            # A proper prior tells all the dummies from the level, and treats the seasons alike.
            dummies=range(1 if wants_flat else 0, length if self.dummies and length > 1 else 0),
            damping=self.damping,
            carry_covariates=self.carry_covariates,
        )
        rank, residual_variance = history.least_squares(design.past)
        proper = (rank == len(design.names)) & (history.count > rank + 2) & (history.mean_rate > 0)
        if wants_flat and not proper.all():
            warn(
                "A flat prior needs some demand, no collinear covariates and three more periods "
                "than coefficients, so the scaled prior was used",
                panel.take(~proper).items,
            )
        return Setting(history, design, residual_variance, proper & wants_flat)

    def _coefficient_prior(
        self, setting: Setting, level: Floats, level_sd: Floats, unit: Floats
    ) -> tuple[Floats, Floats]:
        """Means and sds, items × columns. `unit` is the demand's spread on the model's scale."""
        design = setting.design
        effects = np.array([_EFFECTS[kind] for kind in design.kinds])
        # Where the columns explain most of the variance their effects are real, so give them room.
        room = np.sqrt(np.maximum(setting.history.variance / setting.residual_variance, 1.0))
        sd = ratio((unit * room)[:, None] * effects, design.spreads, _PINNED)
        mean = np.zeros_like(sd)
        mean[:, 0], sd[:, 0] = level, level_sd
        sd[setting.flat] *= _FLAT
        for values, name in ((mean, "prior_mean"), (sd, "prior_sd")):
            for key, value in _by_name(getattr(self, name), name).items():
                if key == _EVERY_SLOPE:
                    values[:, 1:] = value
                else:
                    known = one_of(key, f"coefficient in {name}:", design.names)
                    values[:, design.names.index(known)] = value
        return mean, sd

    def _most_rate(self, history: Scales) -> Floats:
        """`ceiling` times the highest rate seen, after adding one unit to it."""
        unit = 1 / history.typical_exposure
        if self.ceiling is None:
            return MAX_DEMAND * unit
        highest = np.fmax.reduce(history.rates, axis=1, initial=0.0)
        return np.where(history.count > 0, self.ceiling * (highest + unit), MAX_DEMAND * unit)


@dataclass(frozen=True, eq=False, repr=False)
class RegressionFit(SampledFit):
    """A fit whose rate is a function of x′β, held below `_most_rate` in forecasts."""

    _design: Design
    _most_rate: Floats

    def _simulate(
        self, draws: Floats, exposure: Floats, streams: list[np.random.Generator]
    ) -> tuple[Floats, Floats]:
        future = self._design.future(exposure.shape[1])
        paths, mean = np.empty((*exposure.shape, draws.shape[1])), np.empty(exposure.shape)
        held = np.zeros(len(draws), dtype=bool)
        for row, generator in enumerate(streams):
            rates = self._rates(future[row], draws[row])
            held[row] = (rates > self._most_rate[row]).mean(axis=1).max() > 0.5
            rates, periods = np.minimum(rates, self._most_rate[row]), exposure[row, :, None]
            mean[row] = self._means(rates, periods, draws[row]).mean(axis=1)
            paths[row] = self._demand(rates, periods, draws[row], generator)
        if held.any():
            warn(
                "The regression runs far above any demand seen, so its forecast was held at the "
                "ceiling; check the trend and the covariates, or raise the parameter ceiling",
                self.panel.take(held).items,
            )
        self._warn_of_new_values(future, draws)
        return paths, mean

    def _past_means(self, draws: Floats, exposure: Floats) -> Floats:
        means = np.empty(exposure.shape)
        for row, design in enumerate(self._design.past):
            rates = self._rates(design, draws[row])
            means[row] = self._means(rates, exposure[row, :, None], draws[row]).mean(axis=1)
        return means

    def _warn_of_new_values(self, future: Floats, draws: Floats) -> None:
        """A covariate that never varied has no effect unless the user gave it a prior."""
        for column in np.flatnonzero(np.equal(self._design.kinds, "own")):
            pinned = np.abs(draws[..., column]).max(axis=1) < 100 * _PINNED
            changes = (np.abs(future[..., column]) > 1e-9).any(axis=1)
            ignored = pinned & changes & (self._design.spreads[:, column] == 0)
            if ignored.any():
                warn(
                    f"The covariate {self._design.names[column]!r} never varied in the history, so "
                    "its change has no effect; state one with prior_mean and prior_sd",
                    self.panel.take(ignored).items,
                )

    @abstractmethod
    def _rates(self, design: Floats, draws: Floats) -> Floats:
        """One item's periods × paths, for a unit of exposure."""

    @abstractmethod
    def _means(self, rates: Floats, exposure: Floats, draws: Floats) -> Floats:
        """The mean demand at these rates."""

    @abstractmethod
    def _demand(
        self, rates: Floats, exposure: Floats, draws: Floats, generator: np.random.Generator
    ) -> Floats:
        """A draw of demand at each of these rates."""


def _by_name(value: ByName, name: str) -> dict[str, float]:
    """The numbers given for each coefficient; a lone number stands under `_EVERY_SLOPE`."""
    positive = name == "prior_sd"
    if value is None:
        return {}
    if isinstance(value, Mapping):
        return {k: number(v, f"{name} of {k}", positive=positive) for k, v in value.items()}
    if not isinstance(value, Sequence):
        return {_EVERY_SLOPE: number(value, name, positive=positive)}
    try:
        texts = [value] if isinstance(value, str) else value
        pairs = [text.rsplit(":", 1) for text in texts]
        given = {key.strip(): float(text) for key, text in pairs}
    except (AttributeError, ValueError):
        raise InputError(
            f"{name} is {value!r}; give one number, or name the coefficients: price:0.5,t:0.1."
        ) from None
    return _by_name(given, name)
