import gzip
import io
import tarfile
import zlib
from datetime import UTC, datetime

import fastavro
import pyarrow as pa
import pytest

from catalog.errors import InputError


def record(name, **fields):
    return {
        "type": "record",
        "name": name,
        "fields": [{"name": n, "type": kind} for n, kind in fields.items()],
    }


def ztf_schema(**more):
    latest = record("candidate", jd="double", candid="long", ra="double", rb="float", **more)
    latest["fields"][2]["doc"] = "Right Ascension of candidate; J2000 [deg]"
    earlier = record("earlier", jd="double", candid=["long", "null"], ra=["double", "null"])
    history = [{"type": "array", "items": earlier}, "null"]
    return record(
        "ztf.alert", objectId="string", candidate=latest, prv_candidates=history, cutoutScience="bytes"
    )


def ztf_alert(name, earlier=None, **more):
    latest = {"jd": 2460000.5, "candid": 2**60 + 1, "ra": 10.5, "rb": 0.5, **more}
    return {"objectId": name, "candidate": latest, "prv_candidates": earlier, "cutoutScience": b"\0"}


def as_tar(files):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


@pytest.mark.parametrize("codec", ["null", "deflate", "bzip2", "xz"])
def test_ztf_alerts_give_their_detections_and_not_their_limits(opened, as_avro, codec):
    earlier = [{"jd": 2459998.5, "candid": None, "ra": None}, {"jd": 2459999.5, "candid": 7, "ra": 10.25}]
    found = opened(as_avro(ztf_schema(), [ztf_alert("A", earlier), ztf_alert("B")], codec=codec))
    assert found.cells == {
        "objectId": ["A", "A", "B"],
        "jd": [2460000.5, 2459999.5, 2460000.5],
        "candid": [2**60 + 1, 7, 2**60 + 1],
        "ra": [10.5, 10.25, 10.5],
        "rb": [0.5, None, 0.5],
    }
    assert (found.format, found.headers["ra"].unit) == ("ZTF alert", "deg")


def test_a_rubin_alert(opened, as_avro):
    source = record("lsst.diaSource", diaSourceId="long", ra="double")
    schema = record(
        "lsst.alert", diaSource=source, prvDiaSources=["null", {"type": "array", "items": "diaSource"}]
    )
    alert = {"diaSource": {"diaSourceId": 2, "ra": 1.5}, "prvDiaSources": [{"diaSourceId": 1, "ra": 2.5}]}
    found = opened(as_avro(schema, [alert]))
    assert (found.format, found.cells) == ("Rubin alert", {"diaSourceId": [2, 1], "ra": [1.5, 2.5]})


def test_other_records_are_a_plain_table(opened, as_avro):
    time = {"type": "long", "logicalType": "timestamp-millis"}
    schema = record("row", ra=["null", "double"], time=time, list={"type": "array", "items": "int"})
    found = opened(as_avro(schema, [{"ra": 1.5, "time": datetime(2024, 1, 2, tzinfo=UTC), "list": [1, 2]}]))
    assert found.format == "Avro"
    assert found.cells == {"ra": [1.5], "time": ["2024-01-02T00:00:00"], "list": ["[1, 2]"]}


@pytest.mark.parametrize("codec", ["snappy", "zstandard"])
def test_codecs_that_fastavro_needs_other_packages_to_write(opened, as_avro, codec):
    def encoded(kind, value):
        fastavro.schemaless_writer(stream := io.BytesIO(), kind, value)
        return stream.getvalue()

    schema = record("row", ra="double")
    header = as_avro(schema, []).replace(encoded("string", "null"), encoded("string", codec))
    rows = encoded(schema, {"ra": 1.5}) * 50
    block = pa.compress(rows, codec.replace("zstandard", "zstd"), asbytes=True)
    block += zlib.crc32(rows).to_bytes(4) if codec == "snappy" else b""
    assert opened(header + encoded("long", 50) + encoded("bytes", block) + header[-16:]).cells == {
        "ra": [1.5] * 50
    }


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_archive_of_alerts_is_one_table(opened, as_avro, pack):
    files = {
        "1.avro": as_avro(ztf_schema(), [ztf_alert("A")]),
        "README": b"A night",
        "2.avro": as_avro(ztf_schema(drb="float"), [ztf_alert("B", drb=1.0)]),
    }
    found = opened(pack(as_tar(files)))
    assert (found.format, found.cells["objectId"], found.lines) == ("ZTF alert", ["A", "B"], [1, 2])
    assert "not kept: drb" in found.notes
    assert "skipped: 1" in found.notes


def test_a_damaged_archive_loses_no_alert_in_silence(opened, as_avro):
    alert = as_avro(ztf_schema(), [ztf_alert("A")])
    content = as_tar({"1.avro": alert, "2.avro": alert})
    for damaged in (content[: content.index(b"2.avro")], content.replace(b"2.avro", b"3.avro")):
        with pytest.raises(InputError, match="damaged or cut short"):
            opened(damaged)
    with pytest.raises(InputError, match=r"2\.avro is not valid Avro"):
        opened(as_tar({"1.avro": alert, "2.avro": alert[:-5]}))
    with pytest.raises(InputError, match="without Avro alerts"):
        opened(as_tar({"table.csv": b"ra,dec\n"}))
