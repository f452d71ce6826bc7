"""Sobol indices and partial rank correlations from arrays of outputs. A failed run is NaN, and is left out."""

from typing import Any

import numpy as np
from scipy.special import ndtri


def sobol_indices(outputs: Any, level: float, noise: float) -> tuple[Any, Any]:
    """First-order and total indices by parameter, and the half-widths of their intervals.

    The rows of `outputs` are f(A), f(B), and f(A with one column from B). The estimators are Saltelli's (2010) and
    Jansen's. Each is a ratio of two means, whose error comes from the delta method.
    """
    indices, widths = np.full((2, 2, len(outputs) - 2), np.nan)
    for k, mixed in enumerate(outputs[2:]):
        kept = np.isfinite(outputs[0]) & np.isfinite(outputs[1]) & np.isfinite(mixed)
        if kept.sum() < 4:
            continue
        a, b, ab = (row[kept] - outputs[:2, kept].mean() for row in (*outputs[:2], mixed))
        variances = (a * a + b * b) / 2
        if np.sqrt(variance := variances.mean()) <= noise * np.abs(mixed[kept]).max():
            continue
        for i, terms in enumerate((b * (ab - a), (ab - a) ** 2 / 2)):
            indices[i, k] = terms.mean() / variance
            error = (terms - indices[i, k] * variances).std(ddof=1) / variance / np.sqrt(len(a))
            widths[i, k] = ndtri((1 + level) / 2) * error
    return indices, widths


def rank_correlations(inputs: Any, output: Any, level: float, noise: float) -> Any:
    """Each input's partial rank correlation, and the two ends of its interval by Fisher's z."""
    from scipy.stats import rankdata

    kept = np.isfinite(output)
    freedom = kept.sum() - 2 - len(inputs)
    if freedom < 1 or np.ptp(output[kept]) <= noise * np.abs(output[kept]).max():
        return np.full((3, len(inputs)), np.nan)
    matrix = np.corrcoef([rankdata(row[kept]) for row in (*inputs, output)])
    # One regression of the output's ranks on all inputs gives every partial correlation.
    inverse = np.linalg.pinv(matrix[:-1, :-1])
    slopes = inverse @ matrix[:-1, -1]
    rest = max(1 - slopes @ matrix[:-1, -1], 1e-15)
    z = np.arcsinh(slopes / np.sqrt(rest * np.diag(inverse)))
    width = ndtri((1 + level) / 2) * np.sqrt(1.06 / freedom)  # Fieller's variance, for ranks
    return np.tanh([z, z - width, z + width])
