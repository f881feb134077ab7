import contextlib
import csv
import gzip
import io
import json
import random

import pytest

from catalog.errors import InputError

HEADER = "id,mjd,ra,dec,site\n"
ROWS = "007,60000.25,10.5,-0.25,026\né,60001.5,359.125,89.0,500\n"
CLEAN = HEADER + ROWS
SAVED = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": '"' + CLEAN.replace(",", '","').replace(".", ",").replace("\n", '"\n"')[:-1],
    "padded": CLEAN.replace(",", " ,  "),
    "padded quotes": CLEAN.replace(",026", ', "026" '),
    "comments": "# mjd, ra and dec of a night's work\n" + HEADER + '# a 12" telescope\n' + ROWS,
    "commented header": "# " + CLEAN,
    "titles": "Night log, March\nSite,Zimmerwald\n\n" + CLEAN,
    "excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": HEADER + ",,,,\n\n  \n" + ROWS + ",,,,\n",
    "a rule under the header": HEADER + ",d,deg,deg,\n" + "--,---,--,---,----\n" + ROWS,
    "row of units": HEADER + ",d,deg,deg,\n" + ROWS,
    "trailing separators": HEADER + ROWS.replace("\n", ",\n"),
    "trailing separator in the header": HEADER.replace("\n", ",\n") + ROWS,
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "capitals": HEADER.upper() + ROWS,
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(read, how):
    found = read(SAVED[how])
    assert found.bad == {}
    assert found.rows.name.to_pylist() == ["007", "é"]
    assert found.rows.looks.mjd_utc.tolist() == [60000.25, 60001.5]
    assert (found.rows.ra.tolist(), found.rows.dec.tolist()) == ([10.5, 359.125], [-0.25, 89.0])
    assert found.rows.looks.site.tolist() == ["026", "500"]
    assert found.rows.extra.to_pylist() == [None, None]


def test_a_code_page_that_is_not_western_is_asked_for(read):
    with pytest.raises(InputError, match=r"line 3: the byte 0xe9 .* --encoding"):
        read(CLEAN.replace("é", "йод").encode("cp1251"))
    assert read(CLEAN.encode("cp1252"), encoding="cp1252").rows.name[1].as_py() == "é"


@pytest.mark.parametrize("block", [40, 70, 10_000])
def test_bad_rows_keep_their_true_lines(read, monkeypatch, block):
    monkeypatch.setattr("catalog.formats.lines.BLOCK_CHARACTERS", block)
    lines = [
        "# the first line",
        "mjd,ra,dec,note",
        '60000,1,1,"two',
        'lines"',
        "",
        "60000,2,2",
        "60000,3,3,x,y",
        "60000,4,95,",
        '60000,5,5,"never closed',
        '60000,6,6,a 12" mirror, twice 6"',
        "#60000,7,7,",
        "60000,8,8,nul\0",
        "60000,9,9,fine",
    ]
    found = read("\n".join(lines))
    assert [ra for batch in found.batches for ra in batch.valid.ra] == [1, 9]
    assert sorted(found.bad) == [6, 7, 8, 9, 10, 11, 12]
    assert found.bad[6] == "the row has 3 fields and the header 4"
    assert found.bad[8] == "dec '95' is not between -90 and 90 degrees"
    assert found.bad[9] == "a quote is opened and never closed"


def test_a_point_among_decimal_commas_is_not_guessed_at(read):
    found = read("mjd;ra;dec\n60000,5;1,5;1.234\n60000,5;1,5;1,234\n")
    assert found.rows.dec.tolist() == [1.234]
    assert list(found.bad) == [2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Dear colleague\n", "not a row of column names"),
        (bytes(range(256)) * 9, "not a table"),
        (b"PK\x03\x04....", "spreadsheet"),
        (gzip.compress(CLEAN.encode() * 99)[:-20], "damaged or cut short"),
        (HEADER + "x" * 2_000_000, "line 2 is longer than the limit"),
        ("ra,dec" + ",x" * 3_000, "the limit is 2,000"),
        ("1,60000,10,20\n", "has no mjd column"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "bytes",
)
def test_an_unusable_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_any_text_that_a_csv_writer_quotes_comes_back(read):
    rng = random.Random(3)
    notes = ["".join(rng.choices('ab ,;"\n\\#\t\x01é', k=rng.randint(0, 9))) for _ in range(400)]
    stream = io.StringIO()
    csv.writer(stream).writerows([["mjd", "ra", "dec", 'a "b"'], *([60000, 1, 2, note] for note in notes)])
    found = read(stream.getvalue())
    assert found.bad == {}
    extras = [json.loads(extra or "{}").get('a "b"', "") for extra in found.rows.extra.to_pylist()]
    assert extras == [note.strip() for note in notes]


def test_a_mangled_file_gives_only_our_own_error(read):
    rng = random.Random(4)
    for _ in range(300):
        content = bytearray((HEADER + ROWS * 3).encode())
        for _ in range(rng.randint(1, 8)):
            at = rng.randrange(len(content))
            content[at : at + rng.randint(0, 3)] = rng.choices(b'",;\n\r\0# .-e:9\t', k=rng.randint(0, 3))
        with contextlib.suppress(InputError):
            read(bytes(content))
