"""The manual says what the product does."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from pyarrow import csv

from catalog.settings import Settings

ROOT = Path(__file__).resolve().parents[1]


def test_the_readmes_commands_make_a_catalog_of_its_example(cli, tmp_path, monkeypatch):
    readme = (ROOT / "README.md").read_text()
    monkeypatch.chdir(tmp_path)
    Path("detections.csv").write_text(re.search(r"```csv\n(.*?)```", readme, re.DOTALL)[1])
    for line in re.findall(r"^skyledger (.*)", readme, re.MULTILINE):
        outcome = cli(*shlex.split(line, comments=True))
        assert outcome.code == 0, outcome
    sources = dict(line.split(",")[:2] for line in Path("links.csv").read_text().splitlines()[1:])
    assert sources["1"] == sources["3"] != sources["2"] == sources["4"]
    assert set(sources.values()) == {"SKY1", "SKY2"}


def test_the_worked_example_of_belief_is_what_the_catalog_says(cli, conn, tmp_path):
    readme, page = (ROOT / "README.md").read_text(), (ROOT / "docs/belief.md").read_text()
    (path := tmp_path / "detections.csv").write_text(re.search(r"```csv\n(.*?)```", readme, re.DOTALL)[1])
    assert cli("ingest", path).code == cli("run").code == 0
    query, table = re.search(r"```sql\n(.*?)```\n\n(.*?)\n\n", page, re.DOTALL).groups()
    shown = [[cell.strip() for cell in row.split("|")[1:-1]] for row in table.splitlines()[2:]]
    assert [[str(cell or "") for cell in row] for row in conn.execute(query)] == shown


def test_every_setting_is_documented_with_its_default():
    rows = re.findall(
        r"^\| `(\S+)` \| (\S+|`[^`]*`) \|", (ROOT / "docs/settings.md").read_text(), re.MULTILINE
    )
    documented = {name: json.loads(text.strip("`").replace(",", "")) for name, text in rows}
    sections = Settings().as_dict()
    assert documented == {
        f"{part}.{name}": value for part in sections for name, value in sections[part].items()
    }


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            assert not anchor or anchor in anchors_of(target), f"{page.name}: {name}#{anchor}"


@pytest.fixture
def tutorial(cli, tmp_path, monkeypatch):
    """Runs a page's commands in an empty folder, and gives what each printed."""
    monkeypatch.chdir(tmp_path)

    def follow(page):
        printed = []
        for line in re.findall(r"^skyledger (.*)", (ROOT / page).read_text(), re.MULTILINE):
            words = [
                sorted(Path().glob(word)) if word.endswith(".fits") else [word] for word in shlex.split(line)
            ]
            outcome = cli(*(word for some in words for word in some))
            assert outcome.code == 0, outcome
            printed.append(outcome.stdout)
        return printed

    return follow


def truth_of(folder):
    return csv.read_csv(f"{folder}/objects.csv.gz").to_pydict()


def test_the_tutorial_on_stars_lists_the_fast_ones(tutorial):
    *_, fast, shown = tutorial("docs/stars.md")
    truth = truth_of("field")
    expected = sum((np.hypot(truth["pmra"], truth["pmdec"]) > 100) & (np.array(truth["mag"]) < 20))
    assert expected > 2
    assert fast.count("SKY") == pytest.approx(expected, abs=2)
    assert "star" in shown


def test_the_tutorial_on_asteroids_finds_the_hazard(tutorial):
    *_, orbits, hazards, predicted = tutorial("docs/asteroids.md")
    assert (orbits.count("SKY"), hazards.count("SKY")) == (5, 1)
    assert "2026-04-10" in predicted


def test_the_tutorial_on_satellites_finds_them(tutorial):
    *_, orbits, predicted = tutorial("docs/satellites.md")
    truth = truth_of("belt")
    assert 20 < sum(truth["findable"]) <= orbits.count("SKY") <= len(truth["findable"])
    assert "2026-03-21" in predicted


def test_the_tutorial_on_frames_finds_its_movers(tutorial):
    assert tutorial("docs/frames.md")[-1].count("SKY") in (4, 5)


def test_the_tutorial_on_particles_finds_their_ejection(tutorial, conn):
    tutorial("docs/particles.md")
    assert conn.execute("SELECT body FROM ejections").fetchall() == [("bennu",)]
