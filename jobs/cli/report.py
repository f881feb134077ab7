"""What `show` prints about a source."""

from typing import Any

from jobs.cli.context import say
from jobs.cli.printing import print_section, printable

ORIGINS = {
    "new": "found in the detections",
    "old_linked": "imported, and linked to detections",
    "old_unlinked": "imported, with no detection linked",
}


def print_source(asked: str, source: dict[str, Any]) -> None:
    if asked != source["source"] and asked not in source["names"]:
        say(f"{asked} {'was merged into' if asked in source['former_ids'] else 'is now'} {source['source']}.")
    say(f"{source['source']}: {source['kind']}, {ORIGINS[source['origin']]}")
    facts = {
        "Culled": source["status"] == "culled" and (source["culled_because"] or "no reason was recorded"),
        "Names": ", ".join(source["names"]),
        "Former ids": ", ".join(source["former_ids"]),
        "Position": f"RA {source['ra']:.7f}, Dec {source['dec']:+.7f} at MJD {source['epoch_mjd']:.3f}",
        "Magnitude": ", ".join(
            f"{band['band']} {band['mag']:.2f} +/- {band['mag_err']:.2f}".strip()
            for band in source["magnitudes"]
        ),
        "Belief": _belief(source),
    }
    for title, fact in facts.items():
        if fact:
            say(f"{title:<12}{printable(fact)}")
    print_section("Model", _model(source))
    print_section("History", [_step(step, source["source"]) for step in source["history"]])


def _belief(source: dict[str, Any]) -> str:
    if source["belief"] is None:
        return ""
    reasons = source["reasons"]
    return (
        f"{source['belief']:.4f}, from log odds {source['log_odds']:+.2f}: prior {reasons['prior']:+.2f}, "
        f"detections ({source['n_observations']}) {reasons['detections']:+.2f}, "
        f"misses ({source['n_misses']}) {reasons['misses']:+.2f}"
    )


def _model(source: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {"parameter": name, "value": value, "unit": source["model_units"].get(name)}
        for name, value in (source["model"] or {}).items()
        if value is not None
    ]


def _step(step: dict[str, Any], own_id: str) -> dict[str, Any]:
    return {
        "revision": step["revision"],
        "job": step["job"],
        "belief": step["belief"] and round(step["belief"], 4),
        "log_odds": step["log_odds"] and round(step["log_odds"], 2),
        "observations": step["n_observations"],
        "misses": step["n_misses"],
        "events": "; ".join(_event(event, own_id) for event in step["events"]),
    }


def _event(event: dict[str, Any], own_id: str) -> str:
    words = (
        event["source"] != own_id and event["source"],
        event["type"],
        event["other_source"]
        and f"{'into' if event['type'] == 'merged' else 'from'} {event['other_source']}",
        event["observations"] and f"({event['observations']})",
    )
    return " ".join(filter(None, words)) + (f": {event['reason']}" if event["reason"] else "")
