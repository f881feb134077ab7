import random
import string

import pytest

from catalog.formats.designations import identify, pack, unpack

# From the Minor Planet Center's descriptions of the packed forms, or worked out from their rules.
KNOWN = {
    "00433": "433",
    "A0345": "100345",
    "z9999": "619999",
    "~0000": "620000",
    "~0abc": str(620_000 + 36 * 62**2 + 37 * 62 + 38),
    "~zzzz": "15396335",
    "J95X00A": "1995 XA",
    "K24Y04R": "2024 YR4",
    "K07Tf8A": "2007 TA418",
    "K25Dz9Z": "2025 DZ619",
    "_PD0000": "2025 DA620",
    "_QC0aEM": "2026 CZ6190",
    "_QCzzzz": "2026 CL591673",
    "I99C00A": "A899 CA",
    "J24Y00Z": "A924 YZ",
    "J25A00A": "1925 AA",
    "PLS2040": "2040 P-L",
    "T1S3138": "3138 T-1",
    "0073P": "73P",
    "0073P      b": "73P-B",
    "0073P     bc": "73P-BC",
    "0003I": "3I",
    "PK04A010": "P/2004 A1",
    "PJ94P01b": "P/1994 P1-B",
    "CK88AA30": "C/2088 A103",
    "PK19L02D": "P/2019 LD2",
    "J013S": "Jupiter 13",
    "SK03J020": "S/2003 J 2",
}
LETTERS = string.ascii_uppercase.replace("I", "")


@pytest.mark.parametrize(("packed", "name"), KNOWN.items())
def test_both_ways(packed, name):
    assert unpack(packed) == name
    assert pack(name) == packed


@pytest.mark.parametrize("text", ["", "00000", "433", "P21vXyz", "K24I04R", "K24Y04I", "0000P", "00433\n"])
def test_what_is_not_packed(text):
    assert unpack(text) is None


@pytest.mark.parametrize("text", ["", "0", "15396336", "2024 IA", "2024 YR0", "2026 CM591673", "Eros", "٤٣٣"])
def test_what_cannot_be_packed(text):
    assert pack(text) is None


def test_names_come_back_and_none_share_a_packed_form():
    draw = random.Random(1)
    names = set()
    for _ in range(3_000):
        year, half_month = draw.randint(1925, 2061), draw.choice(LETTERS[:-1])
        cycle = draw.choice(["", draw.randint(1, 619), draw.randint(620, 591_000) if year >= 2000 else 1])
        planet = f"{year} {half_month}{draw.choice(LETTERS)}{cycle}"
        fragment = draw.choice(["", f"-{draw.choice(LETTERS)}"])
        names |= {
            str(int(15_396_335 ** draw.random())),
            planet,
            f"{draw.choice('PCA')}/{planet}",
            f"A{draw.randint(800, 924)} {half_month}{draw.choice(LETTERS)}",
            f"{draw.choice('PCDX')}/{draw.randint(1000, 2100)} {half_month}{draw.randint(1, 619)}{fragment}",
            f"{draw.randint(1, 9999)}{draw.choice('PDI')}{fragment}",
            f"S/{year} {draw.choice('JSUN')} {draw.randint(1, 619)}",
        }
    assert {name: unpack(pack(name)) for name in names} == {name: name for name in names}


def test_mangled_text_is_no_designation_or_packs_to_itself():
    draw = random.Random(2)
    valid = 0
    for packed in draw.choices(list(KNOWN), k=20_000):
        at = draw.randrange(len(packed))
        mangled = packed[:at] + draw.choice(string.printable) * draw.randint(0, 2) + packed[at + 1 :]
        if name := unpack(mangled):
            assert pack(name) == mangled
            valid += 1
    assert valid > 1_000


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ("99942K04M04N", ("99942", "2004 MN4", None)),
        ("     K04M04N", (None, "2004 MN4", None)),
        ("    CK20F030", (None, "C/2020 F3", None)),
        ("0073PJ30J01c", ("73P-C", "P/1930 J1-C", None)),
        ("0073P     aq", ("73P-AQ", None, None)),
        ("00433mine01 ", ("433", None, "mine01")),
        ("     00433  ", (None, None, "00433")),
        ("     A0345  ", (None, None, "A0345")),
        ("     C0FFEE1", (None, None, "C0FFEE1")),
        ("long-name-01", (None, None, "long-name-01")),
        (" " * 12, (None, None, None)),
    ],
)
def test_the_names_of_a_record(columns, names):
    assert identify(columns) == names
