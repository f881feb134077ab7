import gzip
import os
import random

import numpy as np
import pytest
from astropy.io import fits

from catalog.errors import InputError
from catalog.formats.frames import holds_frames, read_frames
from catalog.formats.values import Options

pytestmark = pytest.mark.filterwarnings("error")


def table():
    return fits.BinTableHDU.from_columns([fits.Column("ra", "D", array=[1.0])])


def written(path, *parts):
    fits.HDUList(list(parts)).writeto(path, overwrite=True)
    return path


def with_card(content, card):
    at = content.index(card[:9])
    return content[:at] + card.ljust(80) + content[at + 80 :]


@pytest.mark.parametrize("name", ["a", "a.gz"])
def test_frames_are_told_from_tables(tmp_path, pixels, name):
    path = tmp_path / name
    assert holds_frames(written(path, fits.PrimaryHDU(pixels), table()))
    assert holds_frames(written(path, fits.PrimaryHDU(), table(), fits.CompImageHDU(pixels)))
    assert not holds_frames(written(path, fits.PrimaryHDU(), table()))
    assert not holds_frames(written(path, fits.PrimaryHDU(np.zeros((1, 1))), table()))


def test_other_things_hold_no_frames(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "text").write_text("ra,dec\n")
    (tmp_path / "gzip").write_bytes(b"\x1f\x8b")
    for name in ("pipe", "text", "gzip", "absent", "."):
        assert not holds_frames(tmp_path / name)
        with pytest.raises(InputError):
            read_frames(tmp_path / name, Options())


@pytest.mark.parametrize(
    ("file", "name"), [("a.b-014.fit.gz", "a.b-014"), ("A.FTS", "A"), ("m31.001", "m31.001")]
)
def test_only_known_suffixes_leave_the_name(image, file, name):
    assert image(name=file).frames[0].name == name


@pytest.mark.parametrize("name", ["m.fits", "m.fits.gz"])
def test_a_mosaic(tmp_path, header, pixels, name):
    primary = fits.PrimaryHDU(header=fits.Header({"DATE-OBS": "2023-02-25T06:00:00", "FILTER": "g"}))
    faults = np.zeros(pixels.shape, np.uint8)
    faults[5, 7] = 1
    path = written(
        tmp_path / name,
        primary,
        fits.ImageHDU(pixels, header({"DATE-OBS": None}), "SCI", ver=1),
        fits.ImageHDU(pixels // 2, header({"DATE-OBS": None, "MJD-OBS": 60001.25}), "SCI", ver=2),
        fits.ImageHDU(pixels, name="SCI", ver=3),
        fits.ImageHDU(pixels, header(), "ERR", ver=1),
        fits.ImageHDU(faults, name="DQ", ver=2),
        table(),
    )
    file = read_frames(path, Options())
    one, two = file.frames
    assert (one.name, two.name, two.extension, two.band) == ("m[SCI,1]", "m[SCI,2]", 2, "g")
    assert two.mjd_utc - one.mjd_utc == pytest.approx(1)
    assert one.camera != two.camera
    np.testing.assert_array_equal(one.read(), pixels)
    np.testing.assert_array_equal(two.read(), np.where(faults, np.nan, pixels // 2))
    assert [message.split(":")[0] for message in file.refused] == [f"{path}[SCI,3] has no WCS"]


def test_a_mask_of_unknown_sense_is_not_applied(tmp_path, header, pixels):
    mask = fits.ImageHDU(np.eye(40, 48, dtype=np.uint8), name="MASK")
    file = read_frames(written(tmp_path / "a", fits.PrimaryHDU(pixels, header()), mask), Options())
    assert np.isfinite(file.frames[0].read()).all()
    assert "mask is not applied" in file.notes[0]


@pytest.mark.parametrize("name", ["a", "a.gz"])
def test_a_cut_spares_the_images_before_it(tmp_path, header, pixels, name):
    path = written(
        tmp_path / name, fits.PrimaryHDU(pixels, header()), fits.ImageHDU(pixels[::-1] // 3, header())
    )
    content = path.read_bytes()
    path.write_bytes(content[:-2500])
    file = read_frames(path, Options())
    np.testing.assert_array_equal([frame.read() for frame in file.frames], [pixels])
    assert "cut short" in file.refused[0]
    for length in (1000, 3000):
        path.write_bytes(content[:length])
        assert holds_frames(path)
        with pytest.raises(InputError, match="cut short"):
            read_frames(path, Options())


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_oversized_image_is_refused_by_its_header(tmp_path, header, pixels, pack):
    path = written(tmp_path / "a", fits.PrimaryHDU(pixels, header()))
    path.write_bytes(pack(with_card(path.read_bytes(), b"NAXIS1  = 5000000")))
    assert holds_frames(path)
    with pytest.raises(InputError, match="over the limit of 160,000,000"):
        read_frames(path, Options())


@pytest.mark.parametrize(
    ("cards", "shape", "cause"),
    [
        ({}, (3, 40, 40), "cube"),
        ({}, (31, 40), "at least 32"),
        ({}, (400,), "at least 32"),
        ({"IMAGETYP": "Dark Frame"}, (40, 40), "calibration frame"),
        ({"OBSTYPE": "TWILIGHT FLAT"}, (40, 40), "calibration frame"),
    ],
)
def test_what_is_no_frame_is_refused(image, cards, shape, cause):
    with pytest.raises(InputError, match=cause):
        image(cards, np.zeros(shape))


def test_endless_headers_and_extensions_are_refused(tmp_path, header, pixels):
    path = written(tmp_path / "a", fits.PrimaryHDU(pixels, header()))
    content = path.read_bytes()
    path.write_bytes(content + fits.ImageHDU().header.tostring().encode() * 1001)
    with pytest.raises(InputError, match="more than 1,000 extensions"):
        read_frames(path, Options())
    path.write_bytes(content[:400] + b" " * 3_000_000)
    with pytest.raises(InputError, match="no END in 36,000 cards"):
        read_frames(path, Options())


def test_the_camera_is_clean_text_that_tells_silicon_apart(tmp_path, header, pixels):
    cards = {"TELESCOP": "x", "XBINNING": 2, "YBINNING": 2, "XORGSUBF": 100, "YORGSUBF": 0}
    path = written(tmp_path / "a", fits.PrimaryHDU(pixels, header(cards)))
    path.write_bytes(with_card(path.read_bytes(), b"TELESCOP= 'Ond\xf8ejov\0 O''Neil"))
    camera = read_frames(path, Options(site="557")).frames[0].camera
    assert camera == "557, Ond?ejov O'Neil, 48x40, binned 2x2, from 100,0"


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_mangled_files_give_frames_or_input_errors(tmp_path, header, pixels, kind):
    cards = {
        "A_ORDER": 2,
        "A_2_0": 1e-5,
        "EQUINOX": 2000.0,
        "SITELAT": "48 22 24",
        "SITELONG": 17.3,
        "SITEELEV": 5,
    }
    cards |= {"JD": 2460000.75, "L1ZP": 23.0, "GAIN": 1.5, "DATASEC": "[1:48,1:40]", "LONPOLE": 180.0}
    path = written(tmp_path / "a", fits.PrimaryHDU(), kind(pixels, header(cards)))
    content, rng, outcomes = path.read_bytes(), random.Random(3), set()
    places = [at for at in range(0, len(content), 80) if content[at + 8 : at + 10] == b"= "]
    values = [
        b"",
        b"0",
        b"-1",
        b"1",
        b"7",
        b"1E308",
        b"-1E-308",
        b"9" * 30,
        b"'",
        b"'\0\xff'",
        b"T",
        b"1950.5",
    ]
    for _ in range(400):
        changed = bytearray(content)
        for at in rng.sample(places, rng.randint(0, 2)):
            changed[at + 10 : at + 80] = rng.choice(values).ljust(70)
        for _ in range(rng.randint(0, 3)):
            changed[rng.randrange(len(changed))] = rng.randrange(256)
        packed = rng.choice([bytes, gzip.compress])(changed)
        path.write_bytes(packed[: rng.choice([None] * 9 + [rng.randrange(len(packed))])])
        is_frames = holds_frames(path)
        try:
            for frame in read_frames(path, Options()).frames:
                assert is_frames
                assert frame.read().shape == frame.shape
                assert (frame.name + frame.camera + frame.band).isprintable()
                assert np.isfinite([frame.mjd_utc, frame.seconds]).all()
                outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_real_files(shared):
    long = read_frames(shared / "data/images/long.fits", Options()).frames[0]
    assert long.mjd_utc == pytest.approx(52481.81709 - 30 / 86400, abs=1e-5)
    assert long.site == "20.8111,-32.3806,0"
    with pytest.raises(InputError, match="Plate-solve"):
        read_frames(shared / "data/images/image.fits", Options())
    assert not holds_frames(shared / "data/tables/lco_ldac.fits")
    assert not holds_frames(shared / "data/stars/matchedCatalogMulti_0_70.fits.gz")
