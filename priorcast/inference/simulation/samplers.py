"""Three ways to draw θ. Each can be asked for more draws, and carries on where it stopped."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats
from priorcast.errors import InputError, warn
from priorcast.inference.independence import accepted_proposals
from priorcast.inference.simulation.density import PosteriorDensity
from priorcast.inference.simulation.parameters import Distributions
from priorcast.inference.simulation.proposals import Proposal
from priorcast.inference.simulation.weighted import normalised

_BURN_IN = 500
_PILOT = 2000
_BLOCK = 100_000
_LEAST_ACCEPTANCE = 0.005
_MOST_VARIANCE_SHARE = 0.25


class Sampler:
    acceptance_rate: float | None = None

    def draw(self, runs: int) -> tuple[Floats, Floats]:
        """Points, runs × parameters, and the logs of their weights."""
        raise NotImplementedError

    def check(self) -> None:
        """Warn if the draws so far cannot be trusted."""


class Direct(Sampler):
    def __init__(self, posterior: Distributions, generator: np.random.Generator) -> None:
        self._posterior, self._generator = posterior, generator

    def draw(self, runs: int) -> tuple[Floats, Floats]:
        return self._posterior.draw(runs, self._generator), np.zeros(runs)


class Importance(Sampler):
    """Draws from the proposal q, each weighted by posterior / q."""

    _least_effective_share = 0.1

    def __init__(
        self, target: PosteriorDensity, proposal: Proposal, generator: np.random.Generator
    ) -> None:
        self._target, self._proposal, self._generator = target, proposal, generator
        self._log_weights: list[Floats] = []

    def draw(self, runs: int) -> tuple[Floats, Floats]:
        return self._propose(runs)

    def check(self) -> None:
        weights = normalised(np.concatenate(self._log_weights))
        squares = (weights**2).sum()
        # Where the tails are too light, the effective number looks fine between rare huge weights.
        dominated = weights.max() ** 2 > _MOST_VARIANCE_SHARE * squares
        if dominated or 1 / squares < self._least_effective_share * len(weights):
            warn(
                f"The weights are degenerate: {len(weights):,} proposals count for "
                f"{1 / squares:,.0f}, and one has {weights.max():.1%} of the weight, so estimates "
                "and half-widths may be far off. Use a proposal that is closer to the posterior "
                "and has heavier tails."
            )

    def _propose(self, runs: int) -> tuple[Floats, Floats]:
        points, log_proposal = self._proposal.propose(runs, self._generator)
        log_posterior = self._target.log_density(points)
        # A draw that rounds onto a bound can have no density under either.
        log_weights = log_posterior - np.where(np.isfinite(log_posterior), log_proposal, 0.0)
        if not self._log_weights and not np.isfinite(log_weights).any():
            raise InputError(
                f"The posterior is zero at all {runs:,} proposals. Check the log-likelihood, or "
                "use a proposal that is closer to the posterior."
            )
        self._log_weights.append(log_weights)
        return points, log_weights


class Independence(Importance):
    """Metropolis-Hastings with a fixed proposal: move with probability min(1, w′/w)."""

    def __init__(
        self, target: PosteriorDensity, proposal: Proposal, generator: np.random.Generator
    ) -> None:
        super().__init__(target, proposal, generator)
        self._point, self._log_weight = np.full(len(target.box), np.nan), -np.inf
        self._moves = self._steps = 0
        self.draw(_BURN_IN)
        self._moves = self._steps = 0

    def draw(self, runs: int) -> tuple[Floats, Floats]:
        proposed, log_weights = self._propose(runs)
        exponentials = self._generator.standard_exponential(runs)
        moved = accepted_proposals(log_weights, exponentials, self._log_weight)
        self._log_weight = float(np.append(self._log_weight, log_weights[moved])[-1])
        points = np.vstack([self._point, proposed[moved]])[moved.cumsum()]
        self._point = points[-1]
        self._moves, self._steps = self._moves + int(moved.sum()), self._steps + runs
        self.acceptance_rate = self._moves / self._steps
        return points, np.zeros(runs)


class Rejection(Importance):
    """Independent posterior draws: keep a proposal with probability w / sup w.

    The largest weight yet seen stands in for the supremum, so the draws miss only what the
    posterior holds above it, in a region that thousands of proposals have not hit.
    """

    _least_effective_share = 0.0  # a low one costs only time

    def __init__(
        self, target: PosteriorDensity, proposal: Proposal, generator: np.random.Generator
    ) -> None:
        super().__init__(target, proposal, generator)
        log_weights = self._propose(_PILOT)[1]
        self._bound = log_weights.max()
        self.acceptance_rate = self._rate = float(np.exp(log_weights - self._bound).mean())

    def draw(self, runs: int) -> tuple[Floats, Floats]:
        kept = np.empty((0, len(self._target.box)))
        while len(kept) < runs:
            if self._rate < _LEAST_ACCEPTANCE:
                raise InputError(
                    f"Posterior sampling would keep only {self._rate:.2%} of the proposals; use "
                    "method='importance', or a proposal that is closer to the posterior."
                )
            count = min(max(int((runs - len(kept)) / self._rate), _PILOT // 4), _BLOCK)
            points, log_weights = self._propose(count)
            self._bound = max(self._bound, log_weights.max())
            chances = np.exp(log_weights - self._bound)
            kept = np.vstack([kept, points[self._generator.random(count) < chances]])
            self.acceptance_rate = self._rate = float(chances.mean())
        return kept[:runs], np.zeros(runs)
