"""The manual says what the product does."""

import json
import re
import shlex
from pathlib import Path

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


def test_every_setting_is_documented_with_its_default():
    rows = re.findall(
        r"^\| `(\S+)` \| (\S+|`[^`]*`) \|", (ROOT / "docs/settings.md").read_text(), re.MULTILINE
    )
    documented = {name: json.loads(text.strip("`").replace(",", "")) for name, text in rows}
    sections = Settings().as_dict()
    assert documented == {
        f"{part}.{name}": value for part in sections for name, value in sections[part].items()
    }


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_tutorial_on_frames_finds_its_movers(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"^skyledger (.*)", (ROOT / "docs/frames.md").read_text(), re.MULTILINE):
        words = [
            sorted(Path().glob(word)) if word.endswith(".fits") else [word] for word in shlex.split(line)
        ]
        outcome = cli(*(word for some in words for word in some))
        assert outcome.code == 0, outcome
    assert outcome.stdout.count("SKY") in (4, 5)


def test_the_tutorial_on_particles_finds_their_ejection(cli, conn, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"^skyledger (.*)", (ROOT / "docs/particles.md").read_text(), re.MULTILINE):
        outcome = cli(*shlex.split(line))
        assert outcome.code == 0, outcome
    assert conn.execute("SELECT body FROM ejections").fetchall() == [("bennu",)]
