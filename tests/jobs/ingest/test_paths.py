import gzip
import io
import os
import sys
import threading


def table(ra):
    return f"mjd,ra,dec\n60000,{ra},40\n"


def stored(conn):
    return [ra for (ra,) in conn.execute("SELECT ra FROM ledger.observations ORDER BY id")]


def test_a_folder_is_its_files_by_name_without_leftovers_or_its_list(cli, conn, tmp_path):
    (tmp_path / "b").mkdir()
    (tmp_path / ".git").mkdir()
    (tmp_path / "lost+found").mkdir()
    for name, ra in {
        "z.csv": 31,
        "a.txt": 30,
        "b/c.csv": 32,
        ".git/d": 33,
        "e.csv.part": 34,
        "lost+found/#12": 36,
        "README": 35,
    }.items():
        (tmp_path / name).write_text(table(ra))
    (tmp_path / "list.csv").write_text("mjd,ra,dec,radius\n60000,31,40,3\n")
    assert cli("ingest", tmp_path, "--exposures", tmp_path / "list.csv").code == 0
    assert stored(conn) == [30, 31, 32]


def test_an_empty_folder_is_named(cli, tmp_path):
    done = cli("ingest", tmp_path)
    assert (done.code, "holds no file" in done.stderr) == (2, True)


def test_standard_input_may_be_compressed_and_is_called_by_its_name(cli, conn, monkeypatch):
    def piped(content):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        return cli("ingest", "-")

    assert piped(gzip.compress(table(30).encode())).stdout.startswith("standard input: 1 detections loaded")
    assert piped(table(30).encode()).stdout.startswith("standard input: 0 detections loaded, 1 repeated")
    assert piped(b"").stderr.startswith("Error: standard input is empty")
    assert conn.execute("SELECT name FROM ledger.files").fetchall() == [("standard input",)]


def test_a_named_pipe_is_read(cli, conn, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_text, args=[table(30)], daemon=True)
    writer.start()
    assert cli("ingest", pipe).code == 0
    assert stored(conn) == [30]


def test_rows_without_times_take_those_of_their_exposures(cli, conn, tmp_path):
    (tmp_path / "rows.csv").write_text("visit,ra,dec\n7,30,40\n8,30,40\n9,30,40\n")
    (tmp_path / "list.csv").write_text("visit,mjd\n7,60000.1\n8,60000.2\n")
    assert "--time WHEN, or a list of its exposures" in cli("ingest", tmp_path / "rows.csv").stderr
    done = cli("ingest", tmp_path / "rows.csv", "--exposures", tmp_path / "list.csv")
    assert "'9' is not in the exposure list" in done.stderr
    assert conn.execute("SELECT mjd_utc FROM ledger.observations ORDER BY 1").fetchall() == [
        (60000.1,),
        (60000.2,),
    ]


def test_the_summary_says_what_was_understood(cli, conn, tmp_path):
    (tmp_path / "ztf.csv").write_text(
        "candid,jd,fid,ra,dec,magpsf\n1,2460000.75,1,30,40,18\n2,x,1,30,40,18\n"
    )
    lines = [
        " ".join(line.split())
        for line in cli("ingest", tmp_path / "ztf.csv", "--dry-run").stdout.splitlines()
    ]
    assert lines[0].endswith("1 detections would be loaded, 0 repeated, 1 set aside")
    assert lines[1:7] == [
        "format: CSV",
        "survey: ZTF alerts",
        "columns: mjd=jd, ra, dec, id=candid, mag=magpsf, band=fid",
        "units: ra, dec in deg (assumed)",
        "time at: start; half of 30 s is added",
        "time scale: UTC",
    ]
    assert "site: I41" in lines
    assert stored(conn) == []
