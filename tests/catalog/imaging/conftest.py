import numpy as np
import pytest

from catalog.imaging.detection import detect
from catalog.imaging.flattening import flatten
from catalog.imaging.frame import Sensor
from catalog.settings import Frames


@pytest.fixture
def detected():
    """detected(image, ...) adds photon noise to an image of counts, and gives its flat frame and findings."""

    def detected(image, *, hot=(), saturation=np.nan, seed=0, noisy=True, **settings):
        counts = np.random.default_rng(seed).poisson(np.nan_to_num(image)) if noisy else image
        counts = np.where(np.isnan(image), np.nan, np.fmin(counts, saturation)).astype(np.float32)
        settings = Frames(**settings)
        flat = flatten(counts, Sensor(1.0, saturation), settings.flattening)
        return flat, detect(flat, np.array(hot, dtype=np.int64).reshape(-1, 2), settings)

    return detected
