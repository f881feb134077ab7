"""ADES output, judged by the standard's own schema and converter, which the IAU's package carries."""

import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest
from lxml import etree

HEADER = """\
submitter = "Ž. Bjørn"
institution = "A & B <Observatory>"
observers = ["A. Name", "B. Other"]
measurers = ["A. Name"]
design = "reflector"
aperture_m = 0.6
f_ratio = 4.5
detector = "CCD"
mode = "CCD"
catalog = "Gaia3"
"""
OBSERVERS = [
    "026,,,,,",
    "247,WGS84,399,-105.5,-2.9,2225",
    "247,WGS84,399,0,90,-400.25",
    "C51,ICRF_KM,399,7000.125,-1.5,-1234567.8",
    "C49,ICRF_AU,399,-1.25,0.5,120",
]
MEASURED = (
    "ra,dec,rmsRA,rmsDec,rmsCorr,mag,rmsMag,band,photCat,photAp,rmsTime,uncTime,logSNR,nStars,notes,remarks"
)
MEASUREMENTS = [
    "359.99999999,-1e-9,0.15,0.25,-0.5,19.25,0.125,Sr,Gaia2,2.5,0.1,1,1.25,120,K,a<b & c|d é",
    "0,-90,1e-6,12345.678,0.9999998,-1.5,1e-7,V,,,,,,,?,",
    "10,90,1e5,1,,35,45,G,bogus,1e3,0,-1,123456,0,,",
    f"123.456,-0.5,,,,20,0.1,zg,Gaia2,3,,,-0.5,,AaBbcd,{'x' * 400}",
]
NAMES = [
    None,
    "433",
    "760716",
    "2024 YR4",
    "2025 DA620",
    "2040 P-L",
    "73P",
    "73P-B",
    "P/2004 A1",
    "P/2019 LD2",
]
OBJECTS = """
    INSERT INTO ledger.linkages (id, made_in, kind, status, imported, epoch_mjd, ra, "dec", state, covariance)
    SELECT label::int, 1, 'asteroid', 'current', label <> '1', 60000, 0, 0, '{}', '{}'
    FROM (SELECT DISTINCT label FROM ledger.observations) AS labels;
    INSERT INTO ledger.links (
        linkage_id, observation_id, exposure_id, probability, weight, residual_ra, residual_dec, made_in
    )
    SELECT label::int, id, exposure_id, 1, 1, 0, 0, 1 FROM ledger.observations;
    INSERT INTO ledger.belief_scores (
        linkage_id, prior, detections, misses, log_odds, belief, n_observations, n_misses, made_in
    )
    SELECT id, 0, 2, 0, 2, 0.88, 1, 0, 1 FROM ledger.linkages;
    INSERT INTO ledger.sources (id, made_in, linkage_id) SELECT id, 1, id FROM ledger.linkages"""


@pytest.fixture
def export(cli, conn, tmp_path, monkeypatch):
    """Every sort of name from every sort of observer. One time is in a leap second."""
    monkeypatch.chdir(tmp_path)
    Path("us.toml").write_text(HEADER)
    rows = [
        f"{n},{observer},2016-12-{n + 21}T23:5{9 - k}:{'60.5' if (n, k) == (10, 0) else '00'}Z,{measured}\n"
        for n in range(1, len(NAMES) + 1)
        for observer in OBSERVERS
        for k, measured in enumerate(MEASUREMENTS)
    ]
    Path("in.csv").write_text(f"trkSub,stn,sys,ctr,pos1,pos2,pos3,obsTime,{MEASURED}\n{''.join(rows)}")
    assert cli("ingest", "in.csv", "--strict").code == 0
    conn.execute(OBJECTS)
    for n, name in enumerate(NAMES[1:], 2):
        conn.execute("INSERT INTO ledger.source_names (name, source_id) VALUES (%s, %s)", [name, n])

    def export(name, *words):
        chosen = [f"--source=SKY{n + 1}" for n in range(len(NAMES))]
        assert f"Wrote {len(rows)} observations" in cli("export", "ades", "-o", name, *chosen, *words).stdout

    return export


def valid(path):
    document = etree.parse(path)
    for name in ("submit", "general"):
        schema = etree.XMLSchema(etree.parse(files("ades") / "data" / "xsd" / f"{name}.xsd"))
        assert schema.validate(document), "\n".join(sorted({error.message for error in schema.error_log}))
    return [(element.tag, element.text) for element in document.iter() if not len(element)]


@pytest.mark.parametrize("words", [(), ("--header", "us.toml")])
def test_xml_is_valid_and_psv_converts_to_the_same(export, words):
    export("out.xml", *words)
    export("out.psv", *words)
    subprocess.run([sys.executable, "-m", "ades.psvtoxml", "out.psv", "converted.xml"], check=True)
    fields = valid("out.xml")
    assert valid("converted.xml") == fields
    assert {text for tag, text in fields if tag in ("permID", "provID", "trkSub")} == {"s00001", *NAMES[1:]}
    assert {text for tag, text in fields if tag == "sys"} == {"WGS84", "ICRF_KM"}
