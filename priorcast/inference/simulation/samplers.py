"""Three ways to draw θ. Each can be asked for more draws, and carries on where it stopped."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from priorcast.arrays import Floats
from priorcast.errors import InputError, warn
from priorcast.inference.simulation.density import PosteriorDensity
from priorcast.inference.simulation.parameters import Distributions
from priorcast.inference.simulation.proposals import Proposal
from priorcast.inference.student_t import accepted_proposals, normalised

_BURN_IN = 500
_PILOT = 2000
_BLOCK = 100_000
_LEAST_ACCEPTANCE = 0.005
_MOST_VARIANCE_SHARE = 0.25


@dataclass
class Direct:
    """Draws from a posterior that is known."""

    posterior: Distributions
    generator: np.random.Generator
    acceptance_rate = None

    def draw(self, runs: int) -> tuple[Floats, Floats]:
        """Points, runs × parameters, and the logs of their weights."""
        return self.posterior.draw(runs, self.generator), np.zeros(runs)


@dataclass
class Importance:
    """Draws from the proposal q, each weighted by posterior / q."""

    target: PosteriorDensity
    proposal: Proposal
    generator: np.random.Generator
    acceptance_rate: float | None = None
    _log_weights: list[Floats] = field(default_factory=list)
    _least_effective_share = 0.1

    def check(self) -> None:
        """Warn if the draws so far cannot be trusted."""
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

    def draw(self, runs: int) -> tuple[Floats, Floats]:
        points, log_proposal = self.proposal.propose(runs, self.generator)
        log_posterior = self.target.log_density(points)
        # A draw that rounds onto a bound can have no density under either.
        log_weights = log_posterior - np.where(np.isfinite(log_posterior), log_proposal, 0.0)
        if not self._log_weights and not np.isfinite(log_weights).any():
            raise InputError(
                f"The posterior is zero at all {runs:,} proposals. Check the log-likelihood, or "
                "use a proposal that is closer to the posterior."
            )
        self._log_weights.append(log_weights)
        return points, log_weights


@dataclass
class Independence(Importance):
    """Metropolis-Hastings with a fixed proposal: move with probability min(1, w′/w)."""

    def __post_init__(self) -> None:
        self._point, self._log_weight = np.full(len(self.target.box), np.nan), -np.inf
        self._moves = self._steps = 0
        self.draw(_BURN_IN)
        self._moves = self._steps = 0

    def draw(self, runs: int) -> tuple[Floats, Floats]:
        proposed, log_weights = super().draw(runs)
        exponentials = self.generator.standard_exponential(runs)
        moved = accepted_proposals(log_weights, exponentials, self._log_weight)
        self._log_weight = float(np.append(self._log_weight, log_weights[moved])[-1])
        points = np.vstack([self._point, proposed[moved]])[moved.cumsum()]
        self._point = points[-1]
        self._moves, self._steps = self._moves + int(moved.sum()), self._steps + runs
        self.acceptance_rate = self._moves / self._steps
        return points, np.zeros(runs)


@dataclass
class Rejection(Importance):
    """Independent posterior draws: keep a proposal with probability w / sup w.

    The largest weight yet seen stands in for the supremum, so the draws miss only what the
    posterior holds above it, in a region that thousands of proposals have not hit.
    """

    _least_effective_share = 0.0  # a low one costs only time

    def __post_init__(self) -> None:
        log_weights = super().draw(_PILOT)[1]
        self._bound = log_weights.max()
        self.acceptance_rate = self._rate = float(np.exp(log_weights - self._bound).mean())

    def draw(self, runs: int) -> tuple[Floats, Floats]:
        kept = np.empty((0, len(self.target.box)))
        while len(kept) < runs:
            if self._rate < _LEAST_ACCEPTANCE:
                raise InputError(
                    f"Posterior sampling would keep only {self._rate:.2%} of the proposals; use "
                    "method='importance', or a proposal that is closer to the posterior."
                )
            count = min(max(int((runs - len(kept)) / self._rate), _PILOT // 4), _BLOCK)
            points, log_weights = super().draw(count)
            self._bound = max(self._bound, log_weights.max())
            chances = np.exp(log_weights - self._bound)
            kept = np.vstack([kept, points[self.generator.random(count) < chances]])
            self.acceptance_rate = self._rate = float(chances.mean())
        return kept[:runs], np.zeros(runs)
