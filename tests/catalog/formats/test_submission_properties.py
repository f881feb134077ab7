"""Whatever is written as ADES or in 80 columns is read back, and whatever is mangled is read or refused."""

import io
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from catalog.errors import InputError
from catalog.formats.submission import ades, mpc80
from catalog.formats.submission.details import Details
from catalog.formats.submission.fields import EXTRA, Block, Gaps, Sightings
from catalog.sky.time import SECOND

WRITERS = {"psv": ades.write_psv, "xml": ades.write_xml, "80": mpc80.write}
NOWHERE = (np.nan,) * 3
seeded = settings(
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],  # Examples are small already, and shrinking them takes minutes.
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


@dataclass
class Row:
    designation: str | None
    mjd_utc: float
    ra: float
    dec: float
    sigma_ra: float
    sigma_dec: float
    corr: float
    mag: float
    band: str
    observer_km: tuple[float, float, float]


def spelled(pattern):
    return st.from_regex(pattern, fullmatch=True, alphabet=st.characters(codec="ascii"))


DESIGNATIONS = st.one_of(
    st.none(),
    st.integers(1, 15_396_335).map(str),
    spelled(r"20[0-5]\d [A-HJ-Y][A-HJ-Z]([1-9]\d{0,3})?"),
    spelled(r"[1-9]\d{3} (P-L|T-[123])"),
    spelled(r"[1-9]\d{0,3}[PDI](-[A-Z]{1,2})?"),
    spelled(r"[PCDX]/(19|20)\d\d [A-HJ-Y][1-9]\d?(-[A-Z])?"),
    spelled(r"[PCA]/20\d\d [A-HJ-Y][A-HJ-Z]([1-9]\d?)?"),
)
KM = st.floats(-9e9, 9e9) | st.floats(-2e7, 2e7) | st.floats(-5e4, 5e4)


def rows(observer_km):
    errors = st.floats(0.001, 99)
    row = st.builds(
        Row,
        DESIGNATIONS,
        st.floats(15_020, 88_000) | st.floats(57_753.9999, 57_754.0001),  # 2016 ended with a leap second.
        st.floats(0, 360, exclude_max=True),
        st.floats(-90, 90),
        *(errors, errors, st.floats(-0.9999, 0.9999)),
        st.floats(-5, 35) | st.just(np.nan),
        st.sampled_from("VRgrwoG"),
        observer_km,
    )
    return st.lists(row, min_size=1, max_size=4)


PLACES = st.tuples(st.integers(1, 359_999), st.integers(-90_000, 90_000), st.integers(-400, 9_000)).map(
    lambda place: f"{place[0] / 1000:g},{place[1] / 1000:g},{place[2]}"
)
BLOCKS = st.one_of(
    st.tuples(st.sampled_from(["000", "026", "500", "I41"]) | PLACES, rows(st.just(NOWHERE))),
    st.tuples(st.just("C51"), rows(st.tuples(KM, KM, KM))),
)


def sightings(some):
    columns = {name: [getattr(row, name) for row in some] for name in Row.__annotations__}
    return Sightings(
        **{name: pa.array(columns.pop(name), pa.string()) for name in ("designation", "band")},
        **{name: np.array(column, float) for name, column in columns.items()},
        mag_err=np.full(len(some), np.nan),
        linkage_id=np.full(len(some), 125),
        observation_id=np.arange(len(some)) + 1,
        discovery=np.arange(len(some)) == 0,
        extra=pa.nulls(len(some), EXTRA),
    )


def written(form, blocks):
    stream = io.BytesIO()
    WRITERS[form](stream, [Block(site, Details(), iter([sightings(some)])) for site, some in blocks], Gaps())
    return stream.getvalue()


def place(site):
    numbers = [float(part) for part in site.split(",")] if "," in site else None
    return [round(numbers[0] % 360, 6), *numbers[1:]] if numbers else site


@pytest.mark.parametrize("form", WRITERS)
@seeded
@given(st.lists(BLOCKS, min_size=1, max_size=3))
def test_what_is_written_is_read_back(read, form, blocks):
    found = read(written(form, blocks))
    back, sent = found.rows, sightings([row for _, some in blocks for row in some])
    assert (found.bad, len(back)) == ({}, len(sent))
    assert back.label.to_pylist() == sent.designation.fill_null("s00021").to_pylist()
    assert list(map(place, back.looks.site)) == [place(site) for site, some in blocks for _ in some]

    # Half of the last digit. A decimal day has no leap second, which so runs into the next day.
    seconds, ra, dec, mag = (
        (0.044, 0.0005 / 240, 0.005 / 3600, 0.005) if form == "80" else (5e-4, 5e-8, 5e-8, 5e-4)
    )
    leaping = (form == "80") & (sent.mjd_utc % 1 > 1 - 1.1 * SECOND)
    assert (np.abs(back.looks.mjd_utc - sent.mjd_utc) / SECOND <= 1.01 * seconds + leaping).all()
    assert np.abs((back.ra - sent.ra + 180) % 360 - 180).max() <= 1.01 * ra
    assert np.abs(back.dec - sent.dec).max() <= 1.01 * dec
    np.testing.assert_allclose(back.mag, sent.mag, rtol=0, atol=1.01 * mag)
    lit = ~np.isnan(sent.mag)
    assert back.looks.band[lit].tolist() == sent.band.filter(lit).to_pylist()
    farthest = np.abs(np.nan_to_num(sent.observer_km)).max()
    np.testing.assert_allclose(back.observer_km, sent.observer_km, rtol=0, atol=1e-4 + 1e-7 * farthest)
    if form != "80":
        for name in ("sigma_ra", "sigma_dec", "corr"):
            np.testing.assert_allclose(getattr(back, name), getattr(sent, name), rtol=0, atol=5.1e-5)


@pytest.mark.parametrize("form", WRITERS)
def test_mangled_input_is_read_or_refused(read, mangled, form):
    def row(name, km=NOWHERE):
        return [Row(name, 60_000.25, 10.5, -0.5, 0.1, 0.2, 0.3, 19.5, "V", km)]

    blocks = [
        ("026", row("433") + row(None)),
        ("10,20,30", row("2024 YR4")),
        ("C51", row("73P", (7e3, 1, -2))),
    ]
    outcomes = set()
    for content in mangled(written(form, blocks).decode()):
        try:
            found = read(content)
        except InputError:
            outcomes.add("refused")
            continue
        outcomes.add("set aside" if found.bad else "read")
        assert all(found.bad.values())
        for valid in (batch.valid for batch in found.batches):
            assert np.isfinite(valid.looks.mjd_utc).all()
            assert ((valid.ra >= 0) & (valid.ra < 360) & (np.abs(valid.dec) <= 90)).all()
            assert not np.isinf(valid.observer_km).any()
    assert outcomes >= {"read", "set aside"}
