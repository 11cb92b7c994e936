"""The members' weights and the correlation of their errors, from their record.

The weights are not negative, add up to one, and minimise

    Σ_t r_t (w·e_t)² / s²  +  κ Σ_i (w_i − 1/n)².

e_t holds the n members' errors in trial t, and s² is their mean square. r_t halves with every `HALF_LIFE` of age, and
adds up to about the number of quarters that the record is worth. So κ is the quarters of evidence that the weights are
equal. The members' errors are so alike that an unshrunk estimate would mostly be noise.
"""

import numpy as np
import scipy

from daycast_engine.arrays import Floats
from daycast_engine.pooling import Blend

HALF_LIFE = 3 * 365
_LARGEST = 3.0  # a trial's errors are scaled down to at most this many times the median trial's
_USUAL_CORRELATION = 0.8
_CORRELATION_EVIDENCE = 4.0  # quarters
_BINDING = 1e5


def blend(errors: Floats, evidence: Floats, equal: float) -> Blend:
    """From `errors`, (trials, n), with each trial's `evidence` r, and `equal` as κ."""
    count = errors.shape[1]
    even, usual = np.full(count, 1.0 / count), _USUAL_CORRELATION + (1.0 - _USUAL_CORRELATION) * np.eye(count)
    sizes = np.sqrt((errors**2).mean(axis=1))
    if not (len(sizes) and (limit := _LARGEST * np.median(sizes)) > 0.0):
        return Blend(even, usual)
    weighted = errors * (np.sqrt(evidence) * limit / np.maximum(sizes, limit))[:, None]
    weighted /= np.sqrt((weighted**2).mean(axis=1).sum() / evidence.sum())

    rows = np.vstack([weighted, np.sqrt(equal) * np.eye(count), np.full(count, _BINDING)])
    weights = scipy.optimize.nnls(rows, np.concatenate([np.zeros(len(weighted)), np.sqrt(equal) * even, [_BINDING]]))[0]
    moments = weighted.T @ weighted + _CORRELATION_EVIDENCE * usual
    spreads = np.sqrt(moments.diagonal())
    return Blend(weights / weights.sum(), moments / np.outer(spreads, spreads))
