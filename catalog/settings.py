"""The settings of the loop, from one optional TOML file."""

import math
import tomllib
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from catalog.errors import InputError

if TYPE_CHECKING:  # Reading the settings loads no NumPy.
    from catalog.sky.bodies import SmallBody

EARTH = "earth"
"""The `body` of a spacecraft's astrometry. No small body may have this name."""
_BODY_RANGES = {
    "gm_km3_s2": [(1e-16, 1e3)],  # From a rock of a metre to Pluto.
    "radii_km": [(1e-4, 2e3)] * 3,
    "pole_deg": [(-360.0, 360.0), (-90.0, 90.0)],
    "meridian_deg": [(-360.0, 360.0)],
    "spin_deg_per_day": [(-1e7, 1e7)],
    "roughness": [(0.0, 1.0)],
}
_DENSITIES = (0.01, 30.0)
"""In g/cm3. Anything else is a slip of units: a GM in m3/s2, or radii in metres."""
_GM_OF_UNIT_SPHERE = 2.7957e-7
"""In km3/s2, for a radius of 1 km and 1 g/cm3."""


def _between(default: float, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class Loop:
    """How the jobs work through the catalog."""

    passes: int = _between(8, 1, 100)
    cull_below: float = _between(0.02, 1e-6, 0.5)
    use_magnitudes: bool = True
    sigma_arcsec: float = _between(0.5, 1e-6, 3600)
    tile_observations: int = _between(1_200_000, 100, 1e9)
    tile_margin_arcsec: float = _between(10.0, 0.1, 36_000)


@dataclass(frozen=True)
class Frames:
    """The search for sources in pixels."""

    flattening: str = field(default="auto", metadata={"choices": ("auto", "median", "planes")})
    threshold: float = _between(5.0, 2, 1000)
    event_threshold: float = _between(3.7, 3, 1000)
    least_quality: float = _between(2.0, 1, 5)
    sequences: bool = True
    relief: float = _between(0.02, 0, 0.5)


@dataclass(frozen=True)
class Stars:
    """The search for stars."""

    fastest_arcsec_per_year: float = _between(12.0, 0.01, 1000)


@dataclass(frozen=True)
class Movers:
    """The search for tracklets, from which every moving kind starts."""

    fastest_deg_per_day: float = _between(10.0, 0.001, 100_000)
    longest_gap_hours: float = _between(6.0, 0.0001, 9)


@dataclass(frozen=True)
class Asteroids:
    """The search for orbits about the Sun, and their hazard."""

    longest_gap_days: float = _between(16.0, 0.1, 30)
    horizon_years: float = _between(1.0, 0.01, 100)


@dataclass(frozen=True)
class Satellites:
    """The search for orbits about the Earth."""

    fastest_deg_per_day: float = _between(3000.0, 50, 100_000)
    longest_gap_days: float = _between(3.0, 0.01, 10)


@dataclass(frozen=True)
class Particles:
    """The search for particles near a small body."""

    fastest_escape_speeds: float = _between(5.0, 0.1, 1000)
    longest_gap_hours: float = _between(1.0, 0.001, 24)


@dataclass(frozen=True)
class Alarms:
    """What is an event: a probability, times belief, that crosses; a prediction that shifts by both."""

    pha_probability: float = _between(0.5, 1e-6, 1)
    impact_probability: float = _between(0.001, 1e-6, 1)
    shift_arcsec: float = _between(1.0, 0.001, 648_000)
    shift_sigmas: float = _between(3.0, 0, 1e6)


def _cron(default: str) -> Any:
    return field(default=default, metadata={"cron": True})


@dataclass(frozen=True)
class Schedule:
    """When a worker runs each job, if it has work. Matching follows ingest at once."""

    propose: str = _cron("* * * * *")
    merge: str = _cron("*/2 * * * *")
    score: str = _cron("* * * * *")
    cull: str = _cron("*/5 * * * *")


@dataclass(frozen=True)
class Worker:
    """How a worker meets faults."""

    heartbeat_seconds: float = _between(10.0, 0.1, 3600)
    first_retry_seconds: float = _between(5.0, 0.1, 3600)
    longest_retry_seconds: float = _between(3600.0, 0.1, 86_400)

    def backoff_seconds(self, attempts: int) -> float:
        """The wait after a failure that follows this many."""
        return min(self.first_retry_seconds * 2.0 ** min(attempts, 30), self.longest_retry_seconds)


@dataclass(frozen=True)
class Watching:
    """When a file in a watched folder is taken."""

    settle_seconds: float = _between(5.0, 0.1, 86_400)
    series_seconds: float = _between(120.0, 0, 86_400)


@dataclass(frozen=True)
class Settings:
    """Every setting. docs/settings.md says what each one does."""

    loop: Loop = field(default_factory=Loop)
    frames: Frames = field(default_factory=Frames)
    star: Stars = field(default_factory=Stars)
    mover: Movers = field(default_factory=Movers)
    asteroid: Asteroids = field(default_factory=Asteroids)
    satellite: Satellites = field(default_factory=Satellites)
    particle: Particles = field(default_factory=Particles)
    alarm: Alarms = field(default_factory=Alarms)
    schedule: Schedule = field(default_factory=Schedule)
    worker: Worker = field(default_factory=Worker)
    watch: Watching = field(default_factory=Watching)
    body: dict[str, "SmallBody"] = field(default_factory=dict, hash=False)
    """Those that the file defines or changes, by their names in lower case."""

    @property
    def bodies(self) -> dict[str, "SmallBody"]:
        """With the built-in ones."""
        from catalog.sky.bodies import BUILT_IN

        return BUILT_IN | self.body

    def body_named(self, name: str) -> "SmallBody | None":
        """In any letter case; None if it is unknown."""
        return self.bodies.get(name.lower())

    def as_dict(self) -> dict[str, Any]:
        """The form in which a revision records them."""
        return asdict(self)


def load_settings(path: Path | None) -> Settings:
    """The defaults, overridden by the file if there is one."""
    if path is None:
        return Settings()
    try:
        given = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the settings in {path}: {error.strerror}.") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}.") from error
    bodies = _bodies(given.pop("body", {}), path)
    settings: Settings = _section(Settings, given, f"{path}: ")
    return replace(settings, body=bodies)


def _section(section: Any, given: dict[str, Any], where: str) -> Any:
    declared = {setting.name: setting for setting in fields(section)}
    values = {}
    for name, value in given.items():
        if name not in declared:
            raise InputError(f"{where}{name} is not a setting. Choose from: {', '.join(declared)}.")
        wanted: Any = declared[name].type
        if is_dataclass(wanted):
            if not isinstance(value, dict):
                raise InputError(f"{where}{name} is a section. Write it as [{name}].")
            values[name] = _section(wanted, value, f"{where}{name}.")
            continue
        if (choices := declared[name].metadata.get("choices")) and value not in choices:
            raise InputError(f"{where}{name} is {value!r}. Choose from: {', '.join(choices)}.")
        if declared[name].metadata.get("cron") and not _is_schedule(value):
            raise InputError(
                f'{where}{name} is {value!r}; it must be a cron line such as "*/5 * * * *", or "".'
            )
        if type(value) is not wanted and (type(value), wanted) != (int, float):
            example = {bool: "true or false", int: "a whole number", float: "a number"}[wanted]
            raise InputError(f"{where}{name} is {value!r}; it must be {example}.")
        low, high = declared[name].metadata.get("range", (value, value))
        if not low <= value <= high:
            raise InputError(f"{where}{name} is {value!r}; it must lie between {low:g} and {high:g}.")
        values[name] = wanted(value)
    return section(**values)


def _is_schedule(value: Any) -> bool:
    import croniter

    if not isinstance(value, str):
        return False
    try:
        return not value or bool(croniter.croniter(value).get_next())
    except ValueError:  # Also for a day that never comes.
        return False


def _bodies(given: Any, path: Path) -> dict[str, "SmallBody"]:
    if not isinstance(given, dict) or not all(isinstance(section, dict) for section in given.values()):
        raise InputError(f"{path}: each body is a section. Write it as [body.NAME].")
    bodies = {}
    for written, section in given.items():
        name, where = written.strip().lower(), f"{path}: body.{written}"
        if name in ("", EARTH):
            raise InputError(f"{where} needs another name; {EARTH} marks the astrometry of a spacecraft.")
        if name in bodies:
            raise InputError(f"{where} is defined twice, since letter case does not count. Keep one.")
        bodies[name] = _body(name, section, path.parent, where)
    return bodies


def _body(name: str, given: dict[str, Any], folder: Path, where: str) -> "SmallBody":
    from catalog.sky.bodies import BUILT_IN, SmallBody

    values: dict[str, Any] = asdict(BUILT_IN[name]) if name in BUILT_IN else {}
    for key, value in given.items():
        if key in _BODY_RANGES:
            sphere = key == "radii_km" and not isinstance(value, list)
            values[key] = _numbers(
                [value] * 3 if sphere else value, _BODY_RANGES[key], f"{where}.{key} is {value!r}"
            )
        elif key != "shape":
            raise InputError(
                f"{where}.{key} is not a setting. Choose from: {', '.join(_BODY_RANGES)}, shape."
            )
        elif isinstance(value, str):
            values[key] = value and str((folder / value).absolute())
        else:
            raise InputError(f"{where}.shape is {value!r}; it must be the name of an OBJ file, in quotes.")
    if missing := [key for key in ("gm_km3_s2", "radii_km") if key not in values]:
        raise InputError(f"{where} lacks {' and '.join(missing)}, which a body that is not built in needs.")
    body = SmallBody(**values)
    density = body.gm_km3_s2 / (_GM_OF_UNIT_SPHERE * math.prod(body.radii_km))
    if not _DENSITIES[0] <= density <= _DENSITIES[1]:
        raise InputError(
            f"{where} would have a density of {density:.2g} g/cm3. Give its GM in km3/s2 and its radii in km."
        )
    return body


def _numbers(value: Any, ranges: list[tuple[float, float]], told: str) -> float | tuple[float, ...]:
    """A number for one range, or a list with one for each of several."""
    several = len(ranges) > 1
    numbers = value if several and isinstance(value, list) else [value]
    if len(numbers) != len(ranges) or any(type(number) not in (int, float) for number in numbers):
        raise InputError(
            f"{told}; it must be {f'a list of {len(ranges)} numbers' if several else 'a number'}."
        )
    for number, (low, high) in zip(numbers, ranges, strict=True):
        if not low <= number <= high:
            raise InputError(f"{told}; {number if several else 'it'} must lie between {low:g} and {high:g}.")
    return tuple(map(float, numbers)) if several else float(value)
