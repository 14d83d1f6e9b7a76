"""`Posterior`: what is known about the parameters, and forecasts simulated from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from priorcast.checks import MAX_DRAWS, one_of, probabilities, quantile_levels, whole_number
from priorcast.errors import InputError, warn
from priorcast.inference.simulation.default_proposal import StudentT
from priorcast.inference.simulation.density import PosteriorDensity
from priorcast.inference.simulation.proposals import CutNormal, OwnProposal, Proposal
from priorcast.inference.simulation.result import Simulation, estimates_of
from priorcast.inference.simulation.runs import Goal, Runs, Simulator
from priorcast.inference.simulation.samplers import Direct, Importance, Independence, Rejection
from priorcast.inference.student_t import normalised
from priorcast.randomness import DEFAULT_SEED, generators

_SAMPLERS = {"posterior": Rejection, "importance": Importance, "independence": Independence}
_LEAST_RUNS = 20


class Posterior:
    """What is known about the parameters θ of a model of your own.

    Parameters
    ----------
    prior
        A scipy.stats distribution, or a list or dict of independent ones; θ is then a number, an
        array or a dict. An improper or dependent prior is a function from θ to its log density.
    log_likelihood
        A function of θ. Without one, `prior` is a posterior that is already known.
    bounds
        For a prior that is a function: (low, high), or a list or dict of such pairs, with None
        for no bound.
    vectorized
        Whether the functions take many θ at once, one row a run.

    Examples
    --------
    >>> from scipy import stats
    >>> rate = Posterior(stats.uniform(0, 5), lambda rate: 19 * np.log(rate) - 10 * rate)
    >>> round(rate.simulate(lambda rate, rng: rng.poisson(rate), runs=2_000).mean.value)
    2
    """

    def __init__(
        self,
        prior: Any,
        log_likelihood: Callable[[Any], Any] | None = None,
        *,
        bounds: Any = None,
        vectorized: bool = False,
    ) -> None:
        self._target = PosteriorDensity(prior, log_likelihood, bounds, vectorized)

    def simulate(
        self,
        simulator: Simulator,
        *,
        method: str | None = None,
        proposal: Any = "student-t",
        runs: int = 10_000,
        quantiles: Sequence[float] | float = (0.1, 0.9),
        confidence: float = 0.9,
        precision: float | None = None,
        half_widths: Mapping[str, float] | None = None,
        max_runs: int = 1_000_000,
        split_variance: bool = True,
        batches: int = 10,
        vectorized: bool = False,
        seed: int = DEFAULT_SEED,
    ) -> Simulation:
        """Forecast a response W by simulation, with a confidence interval for each estimate.

        Parameters
        ----------
        simulator
            A function of θ and a NumPy generator. It returns one number, or one for each period.
        method
            "posterior" (the default for a known posterior), "importance" (the default otherwise) or
            "independence".
        proposal
            "student-t", "normal", or distributions in the form of the prior.
        runs
            How many runs to make, or to start with if a precision is asked for.
        quantiles
            The levels to estimate.
        confidence
            The level of the intervals.
        precision
            Go on until the half-widths of the mean, variance and quantiles are at most this
            share of their values.
        half_widths
            Go on until those named, as in {"mean": 0.01, "q0.9": 0.5}, are at most that wide.
        max_runs
            Where going on stops, with a warning.
        split_variance
            Whether to call the simulator twice for each θ, to tell the variance's two parts apart.
        batches
            How many batch means the independence sampler's intervals come from.
        vectorized
            Whether the simulator takes many θ at once, one row a run.
        seed
            For the draws of θ and the simulator's generator.

        Returns
        -------
        Simulation
            The estimates, the runs, and the predictive distribution.

        Examples
        --------
        >>> from scipy import stats
        >>> rate = Posterior(stats.gamma(20, scale=0.1))
        >>> result = rate.simulate(lambda rate, rng: rng.poisson(rate), vectorized=True)
        >>> result.quantile(0.9).value
        4.0
        """
        if not callable(simulator):
            raise InputError(f"The simulator is {simulator!r}; give a function of θ and rng.")
        default = "posterior" if self._target.known else "importance"
        method = one_of(default if method is None else method, "method", _SAMPLERS)
        runs = whole_number(runs, "runs", least=_LEAST_RUNS, most=MAX_DRAWS)
        max_runs = whole_number(max_runs, "max_runs", least=_LEAST_RUNS, most=MAX_DRAWS)
        batches = whole_number(batches, "batches", least=5, most=20)
        confidence = probabilities(confidence, "The confidence").item()
        levels = quantile_levels(quantiles)
        goal = Goal(precision, half_widths, levels, split_variance)
        runs = min(runs, max_runs) if goal else runs
        for_theta, *for_responses = generators(whole_number(seed, "The seed", least=0), 3)
        sampler, form = self._sampler(method, proposal, for_theta), self._target.form
        streams = for_responses if split_variance else for_responses[:1]
        done = Runs(sampler, simulator, form, streams, vectorized)
        while True:
            points, log_weights, responses, *replicas = done.extend_to(runs)
            result = Simulation(
                method=method,
                runs=runs,
                confidence=confidence,
                acceptance_rate=sampler.acceptance_rate,
                parameters=form.batch(points),
                responses=responses,
                weights=normalised(log_weights),
                _replicas=replicas[0] if replicas else None,
                _levels=levels,
                _batches=batches,
            )
            misses = goal.misses(estimates_of(result._total, levels)) if goal else {}
            if not misses or runs >= max_runs:
                break
            # Half-widths fall as 1/√runs. Large steps mean few chances to stop on a lucky one.
            runs = min(int(runs * np.clip(1.1 * max(misses.values()) ** 2, 1.5, 10)), max_runs)
        if isinstance(sampler, Importance):
            sampler.check()
        if misses:
            warn(
                f"After {runs:,} runs the precision asked for was not reached for "
                f"{', '.join(misses)}; raise max_runs or ask for less."
            )
        return result

    def _sampler(self, method: str, proposal: Any, rng: np.random.Generator) -> Direct | Importance:
        if isinstance(proposal, str):
            one_of(proposal, "proposal", ("student-t", "normal"))
        if method == "posterior" and self._target.known:
            return Direct(self._target.known, rng)
        return _SAMPLERS[method](self._target, self._proposal(method, proposal), rng)

    def _proposal(self, method: str, proposal: Any) -> Proposal:
        if not isinstance(proposal, str):
            return OwnProposal(proposal, self._target)
        if self._student_t.misses_a_peak:
            warn(
                "The posterior has more than one peak, and the proposal covers only one. "
                "Pass a wider `proposal`, such as the prior."
            )
        if proposal == "normal":
            return self._normal
        return self._student_t.widened() if method == "posterior" else self._student_t

    @cached_property
    def _student_t(self) -> StudentT:
        return StudentT.fitted(self._target)

    @cached_property
    def _normal(self) -> CutNormal:
        return CutNormal.at_mode(self._target, self._student_t)
