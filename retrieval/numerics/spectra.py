"""Correlations of whole images by Fourier transform, in single precision."""

from collections.abc import Iterable

import numpy as np

from retrieval.core.arrays import FloatArray, Shape


def quick_size(shape: Iterable[int], margin: int = 0) -> Shape:
    """Return the next shape that transforms quickly, and leaves this margin."""
    import cv2

    rows, cols = (cv2.getOptimalDFTSize(side + margin) for side in shape)
    return rows, cols


def spectrum(image: np.ndarray, size: Shape) -> FloatArray:
    """Transform an image that is padded with zeros. Only `correlation` can read the result."""
    import cv2

    padded = np.zeros(size, np.float32)
    padded[: image.shape[0], : image.shape[1]] = image
    return np.asarray(cv2.dft(padded, nonzeroRows=len(image)), np.float32)


def correlation(*pairs: tuple[FloatArray, FloatArray]) -> FloatArray:
    """Return Σ image[place + shift] · pattern[place] at each shift, which wraps round.

    Each pair holds the spectra of an image and of a pattern. Their correlations are added.
    """
    import cv2

    first, *others = (cv2.mulSpectrums(image, pattern, 0, conjB=True) for image, pattern in pairs)
    found = cv2.idft(sum(others, first), flags=cv2.DFT_SCALE | cv2.DFT_REAL_OUTPUT)
    return np.asarray(found, np.float32)
