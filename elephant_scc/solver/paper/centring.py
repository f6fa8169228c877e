"""Room for a motif to grow on both sides, and the choice of the lags that it keeps."""

import numpy as np


def padding(spans: np.ndarray, motif_length: int) -> tuple[np.ndarray, int]:
    """The empty lags before each motif when it is centred in a padded window, and its length."""
    padded_length = motif_length + 2 * (motif_length // 2)
    return (padded_length - spans) // 2, padded_length


def crop(padded: np.ndarray, motif_length: int) -> tuple[np.ndarray, np.ndarray]:
    """The first lag and the span of the strongest part of each motif that fits `motif_length`."""
    profiles = np.sum(padded**2, axis=1)
    running = np.cumsum(np.concatenate([np.zeros((len(padded), 1)), profiles], axis=1), axis=1)
    opens = np.argmax(running[:, motif_length:] - running[:, :-motif_length], axis=1)
    used = np.take_along_axis(profiles, opens[:, None] + np.arange(motif_length), axis=1) > 0
    before, after = used.argmax(axis=1), used[:, ::-1].argmax(axis=1)
    return opens + before, np.where(used.any(axis=1), motif_length - before - after, 0)
