from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from catalog.arrays import Groups
from catalog.errors import InputError
from catalog.formats.frames import read_frames
from catalog.formats.scenes import write_scene
from catalog.formats.values import Options as Reading
from catalog.imaging import events, grouping, supports
from catalog.imaging.anchoring import Known
from catalog.imaging.registration import rigid_motion
from catalog.imaging.rendering import draw
from catalog.imaging.scatter import excess_scatter
from catalog.imaging.sequence import survey_sequence
from catalog.imaging.singles import survey_singly
from catalog.kinds.mover.simulator import Options, simulate
from catalog.settings import Frames
from catalog.sky.directions import ARCSEC, separation, unit_vectors


@pytest.fixture
def shoot(tmp_path_factory):
    def shoot(**changed):
        scene = simulate(Options(**changed))
        paths = write_scene(scene, tmp_path_factory.mktemp("frames"))
        return [read_frames(path, Reading()).frames[0] for path in paths], scene.truth

    return shoot


def movers_of(surveyed, truth):
    """For each spot, the mover that it lies on or '', and how far it is on the sky from the true place."""
    names, errors = [], []
    for own in surveyed.findings:
        mine = truth["exposure"] == own.frame.name
        away = np.linalg.norm(
            own.found.spots.place[:, None] + 1 - np.column_stack([truth["x"], truth["y"]])[mine], axis=2
        )
        true = unit_vectors(truth["ra"], truth["dec"])[mine][away.argmin(axis=1)]
        names += np.where(away.min(axis=1) < 3, truth["object"][mine][away.argmin(axis=1)], "").tolist()
        errors += (separation(own.on_sky()[0], true) / ARCSEC).tolist()
    return np.array(names), np.array(errors)


def tracked(surveyed, truth):
    """The mover of each track of five or more; '' if it is not four fifths one mover's."""
    names, members = movers_of(surveyed, truth)[0], surveyed.tracks.members
    tracks = [list(names[rows]) for rows in np.split(members.member, members.starts[1:-1]) if len(rows) >= 5]
    return sorted(max(own, key=own.count) * (max(map(own.count, own)) >= 0.8 * len(own)) for own in tracks)


@pytest.mark.parametrize(
    "changed",
    [
        {},
        {"parked": False, "fastest_arcsec_per_s": 8},
        {
            "exposure_s": 6,
            "cadence_s": 9,
            "frames": 20,
            "roll_deg": 100,
            "cloud_mag": 0.4,
            "stars_per_pixel": 5e-4,
        },
        {"frames": 5, "snr": (12, 40)},
    ],
)
def test_every_mover_has_one_track_and_no_hot_pixel_has(shoot, changed):
    frames, truth = shoot(**{"hot_pixels": 200, "snr": (6, 40), "pointing_error_arcsec": 10} | changed)
    surveyed = survey_sequence(frames, Known(), Frames())
    assert tracked(surveyed, truth) == sorted(set(truth["object"]))
    assert all(own.stacked == (len(frames) >= events.FEWEST_FRAMES) for own in surveyed.findings)


def test_the_stack_shows_what_single_frames_do_not(shoot):
    frames, truth = shoot(snr=(4.5, 4.5), frames=24, movers=8, cloud_mag=0, fastest_arcsec_per_s=1)
    alone, together = (
        movers_of(survey(frames, Known(), Frames()), truth)[0] for survey in (survey_singly, survey_sequence)
    )
    assert (together != "").sum() > 1.6 * (alone != "").sum()


def test_registration_leaves_only_the_mean_error_of_the_headers(shoot):
    frames, truth = shoot(pointing_error_arcsec=20, snr=(40, 60), frames=16)
    names, errors = movers_of(survey_sequence(frames, Known(), Frames()), truth)
    assert np.median(errors[names != ""]) < 3 * 20 / np.sqrt(16)
    assert np.ptp(np.quantile(errors[names != ""], [0.1, 0.9])) < 1


@pytest.mark.parametrize(
    ("survey", "reference"),
    [(survey_singly, "imported"), (survey_sequence, "imported"), (survey_sequence, "earlier")],
)
def test_known_stars_put_poor_headers_right(shoot, survey, reference):
    exact = survey_singly(shoot(pointing_error_arcsec=0, frames=6)[0][::5], Known(), Frames()).findings
    stars = np.vstack([own.on_sky()[0][np.argsort(-own.found.spots.flux)] for own in exact])
    frames, truth = shoot(pointing_error_arcsec=30, snr=(40, 60), frames=6)
    names, errors = movers_of(survey(frames, Known(**{reference: stars}), Frames()), truth)
    assert np.median(errors[names != ""]) < 0.5


def test_a_clouded_frame_and_an_unreadable_one_spoil_no_others(shoot):
    def unreadable():
        raise InputError("cut short")

    frames, truth = shoot(snr=(10, 40))
    frames[3] = replace(
        frames[3], read=lambda: np.random.default_rng(0).normal(900, 20, (512, 512)).astype("f4")
    )
    frames[7] = replace(frames[7], read=unreadable)
    surveyed = survey_sequence(frames, Known(), Frames())
    assert surveyed.refused == [(frames[7], "cut short")]
    assert [own.frame for own in surveyed.findings if np.isnan(own.scatter)] == [frames[3]]
    assert tracked(surveyed, truth) == sorted(set(truth["object"]))


def test_frames_without_stars_are_measured_singly(shoot):
    surveyed = survey_sequence(shoot(stars_per_pixel=1e-9, movers=1, cosmic_rays=0)[0], Known(), Frames())
    assert surveyed.tracks is None
    assert sum(len(own.found) for own in surveyed.findings) in range(12, 18)


def test_sequences_are_chosen_by_camera_overlap_time_and_memory(shoot, monkeypatch):
    def sizes(frames):
        return sorted(map(len, grouping.sequences(frames)))

    here, _ = shoot(shape=(64, 64), frames=70, parked=False, movers=1)
    there, _ = shoot(shape=(64, 64), frames=6, parked=False, movers=1, first_mjd_utc=60_690.975)
    between = [replace(far, mjd_utc=near.mjd_utc + 1e-5) for far, near in zip(there, here, strict=False)]
    assert sizes(here[::-1]) == [23, 23, 24]
    assert sizes(here[:8] + between) == [6, 8]
    assert sizes(here[:4] + [replace(one, camera="other") for one in here[4:9]]) == [4, 5]
    assert sizes(here[:4] + [replace(one, mjd_utc=one.mjd_utc + 1) for one in here[4:6]]) == [1, 1, 4]
    monkeypatch.setattr(grouping, "MOST_PIXELS", 10 * 64 * 64)
    assert sizes(here) == [10] * 7


def test_a_rigid_motion_is_found_among_strangers_and_none_is_invented():
    random = np.random.default_rng(0)
    stars, strangers, others = random.uniform(0, 1000, (3, 150, 2)) @ [1, 1j]
    turn, shift = np.exp(0.004j), 311 - 57j
    seen = np.where(random.random(150) < 0.4, strangers, turn * stars + shift + random.normal(0, 0.2, 150))
    assert rigid_motion(stars, seen) == pytest.approx((turn, shift), rel=5e-4)
    assert rigid_motion(stars, others) is None


def test_the_event_score_counts_the_features_that_a_beta_law_expects():
    law, top = stats.beta(30, 26, loc=-1, scale=2), np.array([0.2, 0.5, 0.7])
    scores = events.event_scores(top, np.full(3, law.mean()), np.full(3, law.var()), np.full(3, 20.0))
    assert scores == pytest.approx(-np.log(20 * law.sf(top)))


def test_features_ignore_gain_and_offset(detected):
    image = np.full((128, 128), 400.0)
    draw(image, np.array([[64.0, 64.0]]), np.array([1e6]), 1.5)
    flat, _ = detected(image)
    feature = events.features(flat, 1.5)
    assert np.abs(feature).max() == feature[64, 64] == pytest.approx(1, abs=0.03)
    assert events.features(replace(flat, pixels=3 * flat.pixels + 2), 1.5) == pytest.approx(feature, abs=1e-3)


@pytest.mark.parametrize("sigma", [0.7, 2.0])
def test_a_hot_pixel_loses_support_and_a_point_gains_it(sigma):
    pixels, places = (
        np.random.default_rng(0).normal(size=(20, 1000)),
        np.column_stack([np.arange(10, 1000, 20.0), np.full(50, 10.0)]),
    )
    points, hot = pixels.copy(), pixels.copy()
    draw(points, places, np.geomspace(4, 400, 50) * 2 * np.pi * sigma**2, sigma)
    hot[10, 10::20] += np.geomspace(15, 400, 50)
    assert supports.warmth(points, places, sigma).min() > 0
    assert supports.warmth(hot, places, sigma).mean() < -2


def test_a_jittery_clock_widens_the_errors_along_the_track_only():
    random, time = np.random.default_rng(0), np.arange(200.0)
    place = np.outer(time + random.normal(0, 0.05, 200), [30, 40]) + random.normal(0, 0.1, (200, 2))
    members = Groups(np.zeros(200, dtype=np.int64), np.arange(200))
    across, along = np.linalg.eigvalsh(
        excess_scatter(members, time, place, np.tile(0.01 * np.eye(2), (200, 1, 1)), curved=True)[0]
    )
    assert np.sqrt(along) == pytest.approx(0.05 * 50, rel=0.15)
    assert np.sqrt(abs(across)) < 0.06
