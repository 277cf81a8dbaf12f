"""The Burer–Monteiro factors V_k, one for each frequency, and the descent that lowers their bound.

The Fourier multiplier of labels a and b has the coefficients 2·S_k[a, b], where S_k = V_k·V_k*. The
bound is the trace of all S_k, plus each pair's maximum. Its slope in V_k is 2·X_k·V_k, where X_k
has a unit diagonal and the pairs' moments elsewhere. So a step needs no eigenvalues.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exact.bounds.semidefinite.fourier import Batch, Period, Reals, label_count
from exact.core.cells import Cells
from mrpop.runtime.blas import serial_blas
from mrpop.runtime.threads import in_parallel

Matrices = NDArray[np.complexfloating[Any, Any]]  # one for each frequency

# The temperature, the length of a step and the friction are these over the age, which is in steps.
_HEAT, _LENGTH, _FRICTION = 2.5, 0.09, 3.0
_FIRST_AGE = 10
_BAND_ENTRIES = 2**16  # of the matrices in one task


class Factors:
    """Whatever their `values`, they give a bound. Its amounts are in multiples of `unit`."""

    def __init__(self, cells: Cells, gap: float) -> None:
        self._cells, labels = cells, label_count(cells)
        self.unit, self.steps = gap / labels, 0
        self.values: Matrices = np.zeros((0, labels, labels), np.complex64)
        self._velocity = self.values.copy()

        worth = np.r_[np.bincount(cells.row, cells.peak), np.bincount(cells.column, cells.peak)]
        self._roots = np.sqrt((worth / worth.mean()).clip(1e-6)).astype(np.float32)
        one, other = np.triu_indices(labels, 1)
        self._upper, self._lower = one * labels + other, other * labels + one
        stakes = self._roots[one] * self._roots[other]
        self._stakes = stakes * (labels / stakes.sum())

    def lay(self, points: int, stride: int, frequencies: int) -> None:
        """Move to this period. The factors stay, and each new frequency gets a diagonal one."""
        known, labels, _ = self.values.shape
        self.period = Period(self._cells, self.unit, points, stride, frequencies)
        # What a line of a factor usually comes to: more for a rich label and a low frequency
        usual = np.outer(np.arange(1, frequencies + 1) ** -0.5, self._roots)
        self._usual = usual.astype(np.float32)[:, :, None]
        fresh = self._usual[known:] * np.eye(labels, dtype=np.complex64) / math.sqrt(self._age)
        self.values = np.concatenate([self.values, fresh])
        self._velocity = np.concatenate([self._velocity, np.zeros_like(fresh)])
        width = math.ceil(_BAND_ENTRIES / labels**2)
        self._bands = [slice(first, first + width) for first in range(0, frequencies, width)]
        self._coefficients = self._all_coefficients(np.complex64)
        self._moments = np.empty_like(self._coefficients)

    def descend(self) -> None:
        age, self.steps = self._age, self.steps + 1
        with serial_blas():
            in_parallel(partial(self._find_moments, _HEAT / age), self.period.batches)
            in_parallel(partial(self._move, _LENGTH / age, 1 - _FRICTION / age), self._bands)

    def certain_bound(self) -> float:
        """Summed afresh in double precision, and raised by the most that rounding can have lost."""
        period, coefficients = self.period, self._all_coefficients(np.complex128)
        with serial_blas():
            maxima = in_parallel(
                lambda batch: period.sum_of_maxima(batch, _of_batch(coefficients, batch)),
                period.batches,
            )
        trace = float(np.square(self.values.view(np.float32), dtype=np.float64).sum())
        # The multipliers add up to at most the labels times the trace. Of that, a bid's fraction
        # in single precision may lose 2^-24, and all the arithmetic far less.
        lost = 2.0**-23 * len(self._roots) * trace
        return self.unit * (trace + math.fsum(maxima) + lost)

    @property
    def _age(self) -> int:
        return _FIRST_AGE + self.steps

    def _find_moments(self, temperature: float, batch: Batch) -> None:
        temperatures = temperature * self._stakes[batch.pairs]
        moments = self.period.moments(batch, _of_batch(self._coefficients, batch), temperatures)
        _of_batch(self._moments, batch)[:] = moments

    def _move(self, length: float, momentum: float, band: slice) -> None:
        """Nesterov's step, in which each line goes equally far however steep its slope."""
        values, velocity, labels = self.values[band], self._velocity[band], len(self._roots)
        moments = self._moments[band, 0] + 1j * self._moments[band, 1]
        matrices = np.ones((len(values), labels**2), np.complex64)
        matrices[:, self._upper], matrices[:, self._lower] = moments, moments.conj()
        push = matrices.reshape(-1, labels, labels) @ values
        reals = push.view(np.float32)
        reals *= length * self._usual[band] / np.sqrt(np.vecdot(reals, reals) + 1e-30)[:, :, None]
        velocity *= momentum
        velocity -= push
        values += momentum * velocity - push
        self._coefficients[band] = self._coefficients_of(values)

    def _all_coefficients(self, precision: type) -> Reals:
        with serial_blas():
            bands = in_parallel(
                lambda band: self._coefficients_of(self.values[band].astype(precision)), self._bands
            )
        return np.concatenate(bands)

    def _coefficients_of(self, values: Matrices) -> Reals:
        """By frequency, real or imaginary part, and pair."""
        products = (values @ values.conj().mT).reshape(len(values), -1).take(self._upper, axis=1)
        return 2 * np.stack([products.real, products.imag], axis=1)


def _of_batch(coefficients: Reals, batch: Batch) -> Reals:
    """A view of them as the period takes them."""
    return coefficients.reshape(-1, coefficients.shape[2])[:, batch.pairs]
