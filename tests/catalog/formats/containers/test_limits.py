import bz2
import contextlib
import gzip
import io
import lzma
import random
import sqlite3
import tarfile

import numpy as np
import pyarrow as pa
import pytest
from astropy.table import Table

from catalog.errors import InputError

EXPANSION = "more than the limit of 300 times its size"
ROW = {"type": "record", "name": "row", "fields": [{"name": "note", "type": "string"}]}


@pytest.fixture
def small_allowance(monkeypatch):
    monkeypatch.setattr("catalog.formats.limits.FREE_BYTES", 100_000)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("start", [b"ra,dec\n1,2\n", b"<VOTABLE>", b"SIMPLE  ="])
def test_blank_lines_without_end(opened, small_allowance, pack, start):
    with pytest.raises(InputError, match=EXPANSION):
        opened(pack(start + b"\n" * 2_000_000))


def test_a_compressed_table_may_be_of_any_size(opened, small_allowance):
    content = "id,ra,dec\n" + "".join(f"{n},10.5,-20.5\n" for n in range(100_000))
    assert len(opened(gzip.compress(content.encode())).lines) == 100_000


def test_small_binary_files_that_stand_for_huge_tables(opened, small_allowance, as_parquet, as_avro):
    repeated = pa.DictionaryArray.from_arrays(np.zeros(10_000, np.int32), ["x" * 100_000])
    for content in (
        as_parquet(pa.table({"ra": pa.nulls(5_000_000, pa.float64())})),
        as_parquet(pa.table({"note": repeated}), store_schema=False),
        as_avro(ROW, [{"note": "x" * 900_000}], codec="deflate"),
    ):
        with pytest.raises(InputError, match=EXPANSION):
            opened(content)


def votable(field="", table="", data="<TABLEDATA/>"):
    return (
        f'<VOTABLE><RESOURCE><TABLE {table}><FIELD name="a" datatype="double" {field}/>'
        f"<DATA>{data}</DATA></TABLE></RESOURCE></VOTABLE>"
    )


def ecsv(meta):
    return f"# %ECSV 1.0\n# ---\n# datatype:\n# - {{name: ra, datatype: float64}}\n# meta: {meta}\nra\n1\n"


ALIASES = ", ".join(f"k{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]" for n in range(12))
REFUSED = {
    "rows declared": (votable(table='nrows="900000000"'), EXPANSION),
    "array declared": (votable(field='arraysize="100000x100000"'), "the limit is 1,000,000"),
    "empty wide rows": (
        votable('arraysize="900000"', data=f"<TABLEDATA>{'<TR/>' * 999}</TABLEDATA>"),
        EXPANSION,
    ),
    "rows of nothing": (votable('arraysize="0"', data="<BINARY><STREAM/></BINARY>"), "no FIELD"),
    "deep XML": ("<VOTABLE>" + "<RESOURCE>" * 100, "deeper than the limit of 30"),
    "long tag": ('<VOTABLE a="' + "x" * 6_000_000, "a tag is longer than the limit"),
    "long cell": (votable(data=f"<TD>{'1' * 1_100_000}</TD>"), "TD is longer than the limit"),
    "wide VOTable": ("<VOTABLE><TABLE>" + "<FIELD/>" * 3_000, "the limit is 2,000"),
    "deep YAML": (ecsv("[" * 100_000), "deeper than the limit of 30"),
    "aliases": (ecsv(f"{{k0: &a0 [x], {ALIASES}}}"), "200,000 values"),
    "wide SExtractor": ("# 1 NUMBER\n# 900000000 FLAGS\n1 2\n", "the limit is 2,000"),
    "wide IPAC": ("\\a = 1\n" + "|a" * 3_000 + "|\n", "the limit is 2,000"),
    "wide among spaces": ("ra dec" + " x" * 3_000 + "\n" + "1 " * 3_002, "the limit is 2,000"),
}


@pytest.mark.parametrize("what", REFUSED)
def test_a_limit_is_named(opened, what):
    content, message = REFUSED[what]
    with pytest.raises(InputError, match=message):
        opened(content)


def test_fits_that_declares_more_than_it_has(opened, by_astropy):
    content = by_astropy(Table({"ra": [1.0]}), "fits")
    with pytest.raises(InputError, match="less data than its header promises"):
        opened(content.replace(b"NAXIS2  =                    1", b"NAXIS2  =        9000000000000"))


def test_schemas_without_end(opened, as_avro, as_parquet):
    def holding(kind):
        return {"type": "record", "name": "row", "fields": [{"name": "next", "type": kind}]}

    deep = pa.int8()
    for _ in range(40):
        deep = pa.struct({"a": deep})
    for content in (as_avro(holding(["null", "row"]), []), as_parquet(pa.table({"a": pa.nulls(1, deep)}))):
        with pytest.raises(InputError, match="deeper than the limit of 30"):
            opened(content)
    with pytest.raises(InputError, match="hold nothing"):
        opened(as_avro(holding({"type": "array", "items": "null"}), []))


@pytest.fixture
def samples(by_astropy, as_parquet, as_avro):
    table = Table({"id": ["a", "b c"], "ra": [1.5, 2.5], "dec": [3, 4]}, units={"ra": "deg"})
    avro = as_avro(ROW, [{"note": "abc"}] * 3, codec="deflate")
    with tarfile.open(fileobj=(archive := io.BytesIO()), mode="w") as tar:
        member = tarfile.TarInfo("a.avro")
        member.size = len(avro)
        tar.addfile(member, io.BytesIO(avro))
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        database.executescript(
            "PRAGMA page_size = 512; CREATE TABLE t (ra, dec); INSERT INTO t VALUES (1.5, 'a')"
        )
        sqlite = database.serialize()
    return {
        **{
            name: by_astropy(table, name) for name in ("ascii.basic", "ascii.ecsv", "ascii.ipac", "ascii.mrt")
        },
        "fits": by_astropy(table, "fits"),
        "votable": by_astropy(table, "votable"),
        "binary2": by_astropy(table, "votable", tabledata_format="binary2"),
        "parquet": as_parquet(pa.table({"id": ["a", "b"], "ra": [1.5, 2.5], "list": [[1], []]})),
        "avro": avro,
        "tar": archive.getvalue()[:2_048],
        "sqlite": sqlite,
        "sextractor": b"# 1 NUMBER Number\n# 2 FLUX_APER Flux [count]\n# 4 FLAGS\n 1 2.5 3.5 0\n",
        "vizier": b"#Coosys\tJ2000:\teq_FK5 J2000\n#Column\tra\t(F3.1)\tRA (J2000)\t[ucd=pos.eq.ra]\n"
        b"ra;dec\ndeg;deg\n---;---\n1.5;2.5\n",
        "bzip2": bz2.compress(b"ra,dec\n1,2\n"),
        "xz": lzma.compress(b"ra,dec\n1,2\n"),
        "utf-16": "ra,dec\n1,2\n".encode("utf-16"),
    }


def test_a_mangled_file_of_any_format_gives_only_our_own_error(opened, samples):
    rng = random.Random(8)
    for sound in samples.values():
        assert opened(sound).lines
        places = [at for at, byte in enumerate(sound) if byte not in b"\0 "]
        for _ in range(60):
            content = bytearray(sound)
            for at in rng.choices(places, k=rng.randint(1, 4)):
                content[at] = rng.choice([rng.randrange(256), *b'\0\n\t "#-09|'])
            with contextlib.suppress(InputError):
                opened(bytes(content[: rng.choice([None, None, None, rng.randrange(len(content))])]))
