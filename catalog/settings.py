"""The settings of the loop, from one optional TOML file."""

import tomllib
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from catalog.errors import InputError

if TYPE_CHECKING:  # Reading the settings loads no NumPy.
    from catalog.sky.bodies import SmallBody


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
    """The probabilities, times belief, whose crossing is an event."""

    pha_probability: float = _between(0.5, 1e-6, 1)
    impact_probability: float = _between(0.001, 1e-6, 1)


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

    def body_named(self, name: str) -> "SmallBody | None":
        """In any letter case; None if it is unknown."""
        from catalog.sky.bodies import BUILT_IN

        return BUILT_IN.get(name.lower())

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
    settings: Settings = _section(Settings, given, f"{path}: ")
    return settings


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
        if type(value) is not wanted and (type(value), wanted) != (int, float):
            example = {bool: "true or false", int: "a whole number", float: "a number"}[wanted]
            raise InputError(f"{where}{name} is {value!r}; it must be {example}.")
        low, high = declared[name].metadata.get("range", (value, value))
        if not low <= value <= high:
            raise InputError(f"{where}{name} is {value!r}; it must lie between {low:g} and {high:g}.")
        values[name] = wanted(value)
    return section(**values)
