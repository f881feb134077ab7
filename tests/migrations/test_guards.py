import pytest
from psycopg.errors import ForeignKeyViolation, RestrictViolation, UniqueViolation

pytestmark = pytest.mark.usefixtures("small_catalog")

GOOD_ROWS = {
    "observations": {"id": 8, "cell": 0, "mjd_utc": 6e4, "ra": 1, "dec": 1, "exposure_id": 1, "file_id": 1},
    "links": {"linkage_id": 3, "observation_id": 5, "exposure_id": 1, "made_in": 14}
    | {"probability": 1, "weight": 1, "residual_ra": 0, "residual_dec": 0},
    "missed_detections": {"linkage_id": 3, "exposure_id": 1, "made_in": 14}
    | {"ra": 0, "dec": 0, "detection_chance": 0, "weight": 0},
    "rival_links": {"linkage_id": 3, "observation_id": 5, "made_in": 14, "probability": 0.5},
    "frames": {
        "exposure_id": 2,
        "file_id": 1,
        "sequence_id": 3,
        "camera": "",
        "flattening": "median",
        "stacked": False,
    }
    | dict.fromkeys(["extension", "width", "height", "pixel_scale", "fwhm", "star_trail", "sky", "noise"], 1)
    | {"limit_instrumental_mag": 0, "false_density": 0},
    "spots": {"observation_id": 5, "saturated": False, "cutout": b"a"}
    | dict.fromkeys(["x", "y", "instrumental_mag", "snr", "quality", "trail_length", "cutout_binning"], 1),
    "frame_tracks": {"made_in": 14, "sequence_id": 3, "observation_ids": [1, 3]}
    | {f"{name}_support": 0 for name in ("data", "trail", "temperature", "direction")},
}


def copy(conn, table, **changes):
    row = GOOD_ROWS[table] | changes
    with conn.cursor().copy(f"COPY ledger.{table} ({', '.join(row)}) FROM STDIN") as stream:
        stream.write_row(list(row.values()))


@pytest.mark.parametrize("table", GOOD_ROWS)
def test_a_row_that_refers_to_nothing_is_refused(conn, table):
    references = [name for name in GOOD_ROWS[table] if name.endswith(("_id", "_in"))]
    for column in references:
        with pytest.raises(ForeignKeyViolation, match=table):
            copy(conn, table, **{column: 99})
    copy(conn, table)


def test_a_link_is_in_the_exposure_of_its_observation(conn):
    with pytest.raises(ForeignKeyViolation, match="is 5, which is not an observation of the link's exposure"):
        copy(conn, "links", exposure_id=2)


@pytest.mark.parametrize("stray", [6, 8, 1000])
def test_one_stray_among_dense_or_scattered_links_is_found(conn, stray):
    insert = """
        INSERT INTO ledger.links
            (linkage_id, observation_id, exposure_id, probability, weight, residual_ra, residual_dec, made_in)
        VALUES (3, 5, 1, 1, 1, 0, 0, 14), (3, %s, 3, 1, 1, 0, 0, 14)"""
    with pytest.raises(ForeignKeyViolation, match=f"observation_id is {stray},"):
        conn.execute(insert, [stray])


def test_current_links_are_exclusive(conn):
    with pytest.raises(UniqueViolation, match="one_per_observation"):
        copy(conn, "links", observation_id=1)
    with pytest.raises(UniqueViolation, match="one_per_exposure"):
        copy(conn, "links", linkage_id=1)


def test_evidence_is_ended_by_a_real_revision_and_never_moved(conn):
    for table in ("links", "missed_detections", "rival_links"):
        with pytest.raises(ForeignKeyViolation, match="ended_in is 99"):
            conn.execute(f"UPDATE ledger.{table} SET ended_in = 99")
        with pytest.raises(RestrictViolation, match="end the row"):
            conn.execute(f"UPDATE ledger.{table} SET linkage_id = 5")
        assert conn.execute(f"UPDATE ledger.{table} SET ended_in = 14").rowcount > 0


def test_observations_and_what_is_referred_to_stay(conn):
    with pytest.raises(RestrictViolation, match="never edited or deleted"):
        conn.execute("UPDATE ledger.observations SET mag = 1")
    with pytest.raises(RestrictViolation, match="never edited or deleted"):
        conn.execute("UPDATE ledger.spots SET snr = 1")
    for table in ("observations", "exposures", "files", "linkages", "revisions", "frames", "spots"):
        for statement in (f"DELETE FROM ledger.{table}", f"TRUNCATE ledger.{table} CASCADE"):
            with pytest.raises(RestrictViolation):
                conn.execute(statement)


def test_checking_one_link_does_not_scan_the_observations(conn):
    conn.execute("""
        INSERT INTO ledger.observations (id, cell, mjd_utc, ra, "dec", exposure_id, file_id)
        SELECT n, 0, 60000, n % 359, n % 89, 1, 1 FROM generate_series(100, 10000) n""")
    scans = "SELECT seq_scan FROM pg_stat_xact_user_tables WHERE relname = 'observations'"
    with conn.transaction():
        before = conn.execute(scans).fetchone()
        copy(conn, "links")
        copy(conn, "rival_links")
        assert conn.execute(scans).fetchone() == before
