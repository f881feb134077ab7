"""How often the stated probabilities come true, in hard simulations of each kind.

    .venv/bin/python benchmarks/reliability.py [--plot docs/reliability.svg]

A linkage is real if four fifths of its detections, and two at least, are of one object. A link or a
runner-up of a linkage that is real is right if its detection is of that object.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from building import simulated, written
from measure import measure

from catalog.arrays import NONE, Bools, Floats, group_best, patched
from catalog.db.bulk import fetch
from catalog.inference.agreement import PURE_SHARE

SURVEYS = {
    "star": {"objects": 4000, "epochs": 6, "crowding": 0.005},
    "asteroid": {"objects": 3000, "epochs": 3, "crowding": 2e-7},
    "satellite": {"objects": 200, "epochs": 5, "crowding": 1e-7},
    "particle": {"objects": 150},
}
EDGES = np.array([0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.0])
FEWEST = 10
"""A band with fewer cases is not drawn."""
COLOURS = {"star": "#b8860b", "asteroid": "#c0392b", "satellite": "#2471a3", "particle": "#1e8449"}
CLAIMS = """
    SELECT linkage_id, o.name::bigint AS detection, probability, held, belief
    FROM (
        SELECT linkage_id, observation_id, probability, true AS held FROM ledger.links WHERE ended_in IS NULL
        UNION ALL
        SELECT linkage_id, observation_id, probability, false FROM ledger.rival_links WHERE ended_in IS NULL
    ) AS claims
    JOIN ledger.observations o ON o.id = observation_id
    JOIN ledger.belief_scores b USING (linkage_id)
    WHERE b.ended_in IS NULL
"""


@dataclass(frozen=True)
class Bands:
    """In each band of probability: the cases, the sum of what was stated, and how many came true."""

    cases: Floats
    stated: Floats
    true: Floats

    @classmethod
    def of(cls, probability: Floats, true: Bools) -> "Bands":
        band = np.digitize(probability, EDGES[1:-1])
        return cls(*(np.bincount(band, one, len(EDGES) - 1) for one in (None, probability, true)))


def trial(name: str) -> dict[str, Bands]:
    with written(scene := simulated(name, **SURVEYS[name])) as build:
        measure(build.ingest, build.run)
        with build.connect() as conn:
            claims = fetch(conn, CLAIMS)
    objects = np.unique_inverse(scene.truth["object"])[1]
    behind = patched(np.full(scene.detections["id"].max() + 1, NONE), scene.truth["id"], objects)
    behind, held = behind[claims["detection"]], claims["held"]
    ids, linkage = np.unique_inverse(claims["linkage_id"])

    pairs, shared = np.unique(
        np.stack([linkage, behind])[:, held & (behind != NONE)], axis=1, return_counts=True
    )
    main = group_best(pairs[0], shared.astype(float))
    size = np.bincount(linkage[held], minlength=len(ids))
    pure = main[shared[main] >= np.maximum(PURE_SHARE * size[pairs[0, main]], 2)]
    owner = patched(np.full(len(ids), NONE), pairs[0, pure], pairs[1, pure])
    belief, real = patched(np.zeros(len(ids)), linkage, claims["belief"]), owner != NONE
    return {
        "Objects": Bands.of(belief, real),
        "Links": Bands.of(claims["probability"][real[linkage]], (behind == owner[linkage])[real[linkage]]),
    }


def plot(results: dict[str, dict[str, Bands]]) -> str:
    """SVG: a panel for objects and one for links. A bar is one standard error each way."""
    side, left, top = 300, 60, 30
    marks = ['<rect width="100%" height="100%" fill="white"/>']
    for number, what in enumerate(("Objects", "Links")):
        marks.append(f'<g transform="translate({left + number * (side + left + 10)} {top})">')
        marks.append(f'<path d="M0 0V{side}H{side}M0 {side}L{side} 0" fill="none" stroke="#999"/>')
        marks.append(f'<text x="{side / 2}" y="-10" font-weight="bold">{what}</text>')
        marks.append(f'<text x="{side / 2}" y="{side + 38}">Stated probability</text>')
        marks.append(f'<text transform="translate(-42 {side / 2}) rotate(-90)">Share that came true</text>')
        for tick in (0, 0.25, 0.5, 0.75, 1):
            marks.append(f'<text x="{side * tick}" y="{side + 18}">{tick}</text>')
            marks.append(f'<text x="-20" y="{side * (1 - tick) + 4}">{tick}</text>')
        for row, (kind, bands) in enumerate((kind, own[what]) for kind, own in results.items()):
            marks.append(f'<g fill="{COLOURS[kind]}"><text x="255" y="{236 + 16 * row}">{kind}s</text>')
            for cases, stated, true in zip(bands.cases, bands.stated, bands.true, strict=True):
                if cases >= FEWEST:
                    x, y = side * stated / cases, side * (1 - true / cases)
                    bar = side * np.sqrt(true * (cases - true) / cases**3)
                    marks.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.5"/>')
                    marks.append(
                        f'<rect x="{x - 0.5:.1f}" y="{y - bar:.1f}" width="1" height="{2 * bar:.1f}"/>'
                    )
            marks.append("</g>")
        marks.append("</g>")
    style = 'font-family="sans-serif" font-size="13" text-anchor="middle"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" width="750" height="380" {style}>'
    return "\n".join([head, *marks, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plot", type=Path, help="the SVG file to write")
    path, results = parser.parse_args().plot, {}
    print(f"| Stated sum, came true | {' | '.join(f'From {edge:g}' for edge in EDGES[:-1])} |")
    for name in SURVEYS:
        results[name] = trial(name)
        for what, bands in results[name].items():
            cells = (
                f"{stated:,.1f}, {true:,.0f}" for stated, true in zip(bands.stated, bands.true, strict=True)
            )
            print(f"| {what}: {name}s | {' | '.join(cells)} |", flush=True)
    if path:
        path.write_text(plot(results))


if __name__ == "__main__":
    main()
