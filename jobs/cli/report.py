"""What `show` prints about a source."""

import math
from datetime import datetime, timedelta
from typing import Any

from jobs.cli.context import say
from jobs.cli.printing import print_section, printable

ORIGINS = {
    "new": "found in the detections",
    "old_linked": "imported, and linked to detections",
    "old_unlinked": "imported, with no detection linked",
}
FATES = {
    "falling": "It falls back within two days of its last observation",
    "bound": "It stays in orbit",
    "escaping": "It escapes for good",
}
MJD_ZERO = datetime.fromisoformat("1858-11-17T00:00Z")
DIGITS = 9
"""Of a parameter that has no error beside it. They keep a Julian date to ten seconds."""


def print_source(asked: str, source: dict[str, Any]) -> None:
    if asked != source["source"] and asked not in source["names"]:
        say(f"{asked} {'was merged into' if asked in source['former_ids'] else 'is now'} {source['source']}.")
    say(f"{source['source']}: {source['kind']}, {ORIGINS[source['origin']]}")
    facts = {
        "Culled": source["status"] == "culled" and (source["culled_because"] or "no reason was recorded"),
        "Names": ", ".join(source["names"]),
        "Former ids": ", ".join(source["former_ids"]),
        "Position": _position(source),
        "Magnitude": _magnitudes(source),
        "Arc": source["arc_days"] and _span(source["arc_days"]),
        "Belief": _belief(source),
    }
    _print_facts(facts)
    if _body(source):
        _print_facts({"Fate": _fate(source["model"]), "Launch": _launch(source["model"])})
        _print_facts({"Ejection": source["ejection"] and _ejection(source["ejection"])})
    print_section("Model", _model(source))
    if source["hazard"]:
        say("\nHazard (probabilities include the belief)")
        _print_facts(_hazard(source["hazard"]))
    print_section("History", [_step(step, source["source"]) for step in source["history"]])


def _print_facts(facts: dict[str, Any]) -> None:
    for title, fact in facts.items():
        if fact:
            say(f"{title:<12}{printable(fact)}")


def _body(source: dict[str, Any]) -> str | None:
    """The small body that it is near, if any."""
    return (source["model"] or {}).get("body")


def _position(source: dict[str, Any]) -> str:
    place = f"RA {source['ra']:.7f}, Dec {source['dec']:+.7f} at MJD {source['epoch_mjd']:.3f}"
    if not (body := _body(source)):
        return place
    metres = math.hypot(*(source["model"][axis] for axis in "xyz"))
    return f"{metres:,.0f} m from the centre of {body.title()}, toward {place}"


def _fate(model: dict[str, Any]) -> str:
    falling, escaping = model["falling_probability"], model["escaping_probability"]
    chance = {"falling": falling, "escaping": escaping, "bound": max(1 - falling - escaping, 0)}
    return f"{FATES[model['fate']]} (probability {chance[model['fate']]:.2f})"


def _launch(model: dict[str, Any]) -> str:
    chance = model["launch_probability"]
    if model["launch_mjd"] is None:
        return f"Unknown: its track does not reach back to the surface (probability {1 - chance:.2f})"
    when = _moment(model["launch_mjd"], model["launch_time_err"])
    where = _site(model["launch_lon"], model["launch_lat"], model["launch_place_err"])
    return (
        f"It left the surface {when}, {where}, at {model['launch_speed']:.3f} m/s (probability {chance:.2f})"
    )


def _ejection(event: dict[str, Any]) -> str:
    when, where = (
        _moment(event["mjd"], event["time_err"]),
        _site(event["lon"], event["lat"], event["place_err"]),
    )
    return (
        f"It belongs to ejection {event['ejection_id']} (probability {event['ejection_probability']:.2f}), "
        f"in which {event['n_particles']:,} left {when}, {where}"
    )


def _moment(mjd_utc: float, seconds: float | None) -> str:
    time = f"at {MJD_ZERO + timedelta(seconds=round(86_400 * mjd_utc)):%Y-%m-%dT%H:%M:%S}Z"
    return time if seconds is None else f"{time} +/- {seconds:,.0f} s"


def _site(lon: float, lat: float, degrees: float | None) -> str:
    site = f"from {lon:.1f} E, {abs(lat):.1f} {'S' if lat < 0 else 'N'}"
    return site if degrees is None else f"{site} +/- {degrees:.1f} deg"


def _magnitudes(source: dict[str, Any]) -> str:
    text = ", ".join(
        f"{band['band']} {band['mag']:.2f} +/- {band['mag_err']:.2f}".strip() for band in source["magnitudes"]
    )
    if text and _body(source):
        return f"{text} (at 1 km and zero phase)"
    return f"{text} (absolute)" if text and source["magnitudes_absolute"] else text


def _span(days: float) -> str:
    return f"{days:,.1f} days" if days >= 1 else f"{24 * days:.2f} hours"


def _hazard(hazard: dict[str, Any]) -> dict[str, Any]:
    def chance(name: str) -> str:
        probability = hazard[f"{name}_probability"]
        return "unknown" if probability is None else f"probability {probability:.4g}"

    nearest = hazard["approach_time"] and (
        f"; the fitted orbit comes to {hazard['approach_distance']:.3g} au at {hazard['approach_time']}"
    )
    basis = f"{hazard['draws']:,} orbits drawn" if hazard["draws"] else "the fitted orbit"
    return {
        "Earth MOID": hazard["moid"] is not None and f"{hazard['moid']:.4g} au",
        "Near-Earth": chance("neo"),
        "Hazardous": f"{chance('pha')} (MOID <= 0.05 au and H <= 22)",
        "Approach": f"{chance('approach')} (within 0.05 au){nearest or ''}",
        "Impact": chance("impact") + (f", at {hazard['impact_time']}" if hazard["impact_time"] else ""),
        "Searched": f"{hazard['window_start'][:10]} to {hazard['window_end'][:10]}, with {basis}",
    }


def _belief(source: dict[str, Any]) -> str:
    if source["belief"] is None:
        return ""
    if source["log_odds"] is None:
        return f"{source['belief']:.4f}, because its fit failed"
    reasons = source["reasons"]
    return (
        f"{source['belief']:.4f}, from log odds {source['log_odds']:+.2f}: prior {reasons['prior']:+.2f}, "
        f"detections ({source['n_observations']}) {reasons['detections']:+.2f}, "
        f"misses ({source['n_misses']}) {reasons['misses']:+.2f}"
    )


def _model(source: dict[str, Any]) -> list[dict[str, Any]]:
    """Each number on one line with its error."""
    model = {name: value for name, value in (source["model"] or {}).items() if isinstance(value, int | float)}
    errors = {name: model.pop(f"{name}_err") for name in list(model) if f"{name}_err" in model}
    return [
        {
            "parameter": name,
            "value": _rounded(value, errors.get(name)),
            "unit": source["model_units"].get(name),
            "error": _rounded(errors[name], errors[name]) if name in errors else None,
            "meaning": source["model_meanings"][name],
        }
        for name, value in model.items()
    ]


def _rounded(value: float, error: float | None) -> float:
    """To the second digit of its error."""
    return round(value, 1 - math.floor(math.log10(error))) if error else float(f"{value:.{DIGITS}g}")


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
