"""Reverse-mode derivatives of row-wise NumPy formulas, so the model is written only once.

The last axis is the row. Rows never mix, so one backward pass gives every row's own gradient,
which Fisher scoring needs. The libraries that do this either compile or give only the sum.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from priorcast.arrays import Floats

Values = Any
"""An array, or a `Traced` one."""

# For each argument: (gradient of the result, result, *arguments) → gradient of that argument.
_RULES: dict[Any, tuple[Callable[..., Floats], ...]] = {
    np.add: (lambda g, *_: g, lambda g, *_: g),
    np.subtract: (lambda g, *_: g, lambda g, *_: -g),
    np.multiply: (lambda g, _, a, b: g * b, lambda g, _, a, b: g * a),
    np.divide: (lambda g, _, a, b: g / b, lambda g, out, a, b: g * out / -b),
    np.maximum: (lambda g, _, a, b: g * (a >= b), lambda g, _, a, b: g * (a < b)),
    np.minimum: (lambda g, _, a, b: g * (a <= b), lambda g, _, a, b: g * (a > b)),
    np.negative: (lambda g, *_: -g,),
    np.exp: (lambda g, out, _: g * out,),
    np.expm1: (lambda g, out, _: g * (out + 1),),
    np.log: (lambda g, _, a: g / a,),
    np.log1p: (lambda g, _, a: g / (1 + a),),
    np.sqrt: (lambda g, out, _: g / (2 * out),),
    np.tanh: (lambda g, out, _: g * (1 - out * out),),
    special.gammaln: (lambda g, _, a: g * special.digamma(a),),
}


class Traced(NDArrayOperatorsMixin):
    """An array that notes on a shared tape how it was computed."""

    def __init__(self, value: Floats, tape: list[Any], parents: Any = ()) -> None:
        self.value = value
        self._tape = tape
        self._place = len(tape)
        tape.append(parents)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **_: Any) -> Traced:
        plain = [each.value if type(each) is Traced else each for each in inputs]
        result = ufunc(*plain)
        arguments, parents = (result, *plain), []
        for each, rule in zip(inputs, _RULES[ufunc], strict=True):
            if type(each) is Traced:
                parents.append((each._place, each.value.shape, rule, arguments))
        return Traced(result, self._tape, parents)

    def __getitem__(self, index: Any) -> Traced:
        shape = self.value.shape

        def scatter(gradient: Floats) -> Floats:
            full = np.zeros(shape)
            full[index] = gradient
            return full

        return Traced(self.value[index], self._tape, [(self._place, shape, scatter, ())])

    def sum(self, axis: int) -> Traced:
        """The sum over the first axis, the only one that is not the row."""
        shape = self.value.shape
        parent = (self._place, shape, np.broadcast_to, (shape,))
        return Traced(self.value.sum(axis=axis), self._tape, [parent])

    def derived(self, value: Floats, *parents: tuple[Traced, Callable[[Floats], Floats]]) -> Traced:
        """A value on the same tape, with a rule for the gradient of each array it came from."""
        noted = [(each._place, each.value.shape, rule, ()) for each, rule in parents]
        return Traced(value, self._tape, noted)

    def gradients(self, inputs: list[Traced]) -> list[Floats]:
        """The derivative of each row of this array by the same row of each input."""
        found = {self._place: np.ones_like(self.value)}
        for place in range(self._place, -1, -1):
            if place not in found or not self._tape[place]:
                continue
            gradient = found.pop(place)
            for parent, shape, rule, arguments in self._tape[place]:
                part = rule(gradient, *arguments)
                part = part.sum(axis=0) if part.ndim > len(shape) else part
                found[parent] = found[parent] + part if parent in found else part
        return [found.get(each._place, np.zeros_like(each.value)) for each in inputs]


def weighted_sum(weights: Values, values: Floats) -> Values:
    """Σ weights·values over the first axis."""
    if not isinstance(weights, Traced):
        return np.einsum("ki,ki->i", weights, values)
    return weights.derived(weighted_sum(weights.value, values), (weights, lambda g: g * values))


def softmax(terms: Sequence[tuple[Values, Values]]) -> Values:
    """Shares along the first axis, whose log odds are Σ coefficient·feature over the terms."""
    first = terms[0][0]
    if not isinstance(first, Traced):
        log_odds = first * terms[0][1]
        for coefficient, feature in terms[1:]:
            log_odds += coefficient * feature
        odds = np.exp(log_odds, out=log_odds)
        return odds / odds.sum(axis=0)
    shares = softmax([(coefficient.value, feature) for coefficient, feature in terms])
    log_odds = first.derived(
        shares, *((each, partial(weighted_sum, values=x)) for each, x in terms)
    )
    return first.derived(shares, (log_odds, lambda g: shares * (g - weighted_sum(g, shares))))
