from dataclasses import replace

import numpy as np
import pytest

from catalog.inference.clutter import unevenness
from catalog.sky.bodies import BUILT_IN, Vantages
from catalog.sky.directions import DEGREE, displaced
from tests.catalog.looks import exposures_at


def test_the_limb_is_as_much_denser_as_it_was_made():
    random, frames, body, field = np.random.default_rng(0), 400, BUILT_IN["bennu"], 18 * DEGREE
    limb = np.tan(np.arcsin(np.array([1.05, 1.12]) * body.radius / 1800))
    radius = np.sqrt(
        np.c_[random.uniform(0, np.tan(field) ** 2, (frames, 40)), random.uniform(*limb**2, (frames, 10))]
    )
    angle, down = random.uniform(0, 2 * np.pi, radius.shape), np.tile([1.0, 0, 0], (frames, 1))
    direction = displaced(down[:, None], radius * np.cos(angle), radius * np.sin(angle)).reshape(-1, 3)
    exposures = replace(
        exposures_at(60_000 + np.arange(frames) / 200, "500", down, field),
        detections=np.full(frames, 50),
        vantages=Vantages(
            np.zeros(frames, dtype=np.int64), -1800 * down, np.tile([0, 1.5e11, 0], (frames, 1))
        ),
        bodies=(("bennu", body),),
    )
    ratio = unevenness(exposures, np.repeat(np.arange(frames), 50), direction).reshape(frames, 50)
    assert np.median(ratio[:, :40]) == pytest.approx(40 / 50, rel=0.1)
    assert np.median(ratio[:, 40:]) == pytest.approx(
        (40 + 10 * np.tan(field) ** 2 / np.diff(limb**2)[0]) / 50, rel=0.15
    )
