"""How far the errors of different items have gone together, in each group and over the catalogue.

The shared trend is measured after the seasons were fitted to the same periods, and gives each item
an even say, so it understates how a sum of units moves. Here past totals are forecast by a moving
average, with each period's effects as if it had not been seen.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from priorcast.arrays import Floats, Ints, ratio
from priorcast.forecasters.pooled import priors
from priorcast.forecasters.pooled.effects.shared import members_of
from priorcast.forecasters.pooled.history import PreparedHistory

_MEMORY, _ORIGINS, _LEAD, _FARTHEST = 5, 24, 6, 18  # months
_MIXED = 0.3  # the share of pairs across groups at which those are enough
_MODEL_SHARE = 0.8  # of a moving average's squared error
_TINY = 1e-9


@dataclass(frozen=True)
class SharedErrors:
    """Relative covariances of two items' errors, in each group; the last is across groups."""

    passing: Floats  # of one period alone
    lasting: Floats  # of the next period and all later ones
    growth: Floats  # of that, a period
    pace: float

    @classmethod
    def learn(
        cls, history: PreparedHistory, on_sale: Floats, groups: Ints, count: int
    ) -> SharedErrors:
        periods, pace = history.demand.shape[1], history.pace
        lead = max(min(round(_LEAD * pace), periods // 3), 2)
        origins = np.arange(max(periods - lead - round(_ORIGINS * pace), 1), periods - lead)
        if len(origins) < 2:
            unknown = np.zeros(count + 1)
            return cls(unknown, unknown, unknown, pace)
        weights = (1 - 1 / (_MEMORY * pace)) ** np.abs(origins - np.arange(periods)[:, None])
        weights *= np.arange(periods)[:, None] <= origins
        levels = ratio(history.demand @ weights, (history.exposure * on_sale) @ weights)
        members = members_of(groups, count + 1)

        def errors(ahead: int) -> tuple[Floats, Floats]:
            """Items × origins: the errors so many periods ahead, and the forecasts."""
            expected = levels * (history.held_out * on_sale)[:, origins + ahead]
            sold = history.demand[:, origins + ahead] * (expected > 0)
            # The average lags behind a trend, which the model does not.
            bias = ratio(members @ sold.sum(axis=1), members @ expected.sum(axis=1))
            expected *= bias[groups, None]
            return sold - expected, expected

        first, second, last = errors(1), errors(2), errors(lead)
        near, far = _covariances(first, first, members), _covariances(last, last, members)
        lasting = np.minimum(_covariances(first, second, members), near)
        return cls(near - lasting, lasting, np.maximum(far - near, 0.0) / (lead - 1), pace)

    def beside(self, trend_variance: Floats, scatter: float) -> tuple[Floats, Floats]:
        """The lasting and passing variances of `SharedShocks`, averaged with the trend's own."""
        ahead = np.minimum(np.arange(trend_variance.shape[1]), _FARTHEST * self.pace)
        lasting, share = self.lasting[:, None] + self.growth[:, None] * ahead, priors.ERRORS_SHARE
        lasting = share * lasting + (1 - share) * trend_variance
        lasting[:-1] = np.maximum(lasting[:-1] - lasting[-1], 0.0)
        # The trend says nothing of a group's scatter.
        passing = _MODEL_SHARE * np.maximum(self.passing - self.passing[-1], 0.0)
        passing[-1] = share * self.passing[-1] + (1 - share) * scatter
        return np.maximum.accumulate(lasting, axis=1), passing


def _covariances(
    one: tuple[Floats, Floats], other: tuple[Floats, Floats], members: sparse.csr_array
) -> Floats:
    """Within each group, and in the last place across groups, from items × origins."""
    within, share = _between(one, other, members)
    pairs = np.minimum(share / (1 - share + _TINY), priors.GROUP_PAIRS)
    typical = ratio(pairs @ within, pairs.sum())
    one, other = ((members @ error, members @ expected) for error, expected in (one, other))
    (across,), (share,) = _between(one, other, members_of(np.zeros(members.shape[0], np.int64), 1))
    # Where one group is nearly the whole catalogue, the two cannot be told apart.
    largest, known = within[one[1].sum(axis=1).argmax()], min(share / _MIXED, 1.0)
    across = known * across + (1 - known) * largest
    found = (pairs * within + priors.PAIRS_WEIGHT * typical) / (pairs + priors.PAIRS_WEIGHT)
    found[-1] = across
    return np.maximum(found, 0.0)


def _between(
    one: tuple[Floats, Floats], other: tuple[Floats, Floats], members: sparse.csr_array
) -> tuple[Floats, Floats]:
    """The mean product of two different members' relative errors, and such pairs' share of all.

    An error is taken relative to the geometric mean of the total expected and the total sold, so
    that it is about the log of their ratio, and one spike does not set the whole variance.
    """
    scale = 1.0
    for error, expected in (one, other):
        scale = scale * np.sqrt((members @ expected + 1) * (members @ (expected + error) + 1))
    (products, squares), (weights, own) = (
        ((members @ a) * (members @ b), members @ (a * b)) for a, b in zip(one, other, strict=True)
    )
    share = 1 - ratio(own, weights, 1.0).mean(axis=1)
    return ratio(((products - squares) / scale).mean(axis=1), share * (share > _TINY)), share
