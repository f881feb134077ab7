"""From a file to its frames."""

import gzip
import re
from dataclasses import dataclass
from pathlib import Path

from catalog.errors import InputError
from catalog.formats.frames import extensions
from catalog.formats.frames.cards import Cards, UnusableError
from catalog.formats.frames.parts import BrokenError, Part, is_fits, opened, walk
from catalog.formats.frames.photometry import read_band, read_sensor, read_zero_point
from catalog.formats.frames.pixels import PixelReader, Stored, read_window
from catalog.formats.frames.place import read_site, roughly
from catalog.formats.frames.plate import check_solved, read_plate
from catalog.formats.frames.timing import read_timing
from catalog.formats.values import Options
from catalog.imaging.frame import Frame

_SUFFIXES = re.compile(r"(?i)(?<=.)(\.(fits?|fts|new))?(\.fz)?(\.gz)?$")


@dataclass(frozen=True)
class FrameFile:
    """The usable images of a file, and what there is to say of it."""

    frames: list[Frame]
    understood: dict[str, str]
    notes: list[str]
    refused: list[str]
    """A message for each image that cannot be used."""


def holds_frames(path: Path) -> bool:
    """Whether this is FITS with images rather than only tables. It may yet be refused."""
    fits = table = False
    try:
        with opened(path) as stream:
            fits = is_fits(stream)
            for part in walk(stream) if fits else ():
                if part.is_large_enough:
                    return True
                table |= part.is_table
    except (InputError, UnusableError, ValueError):
        pass  # The reader of whatever it seems to be will say what is wrong.
    return fits and not table


def read_frames(path: Path, options: Options) -> FrameFile:
    """Read the headers of a file. Raises `InputError` if none of its images can be used."""
    parts, zipped, broken = _survey(path)
    sound = [part for part in parts if not broken or part.header_at < broken.sound_bytes]
    images = extensions.science_images(parts)
    if options.wcs and len(images) > 1:
        raise InputError(
            f"{path} has {len(images)} images, and --wcs solves only one. Give each its own WCS."
        )
    frames, notes, refused = [], [], []
    understood: dict[str, dict[str, None]] = {}
    for part, name in zip(images, extensions.labels(images), strict=True):
        label = f"[{name}]" if len(images) > 1 else ""
        remarks: list[str] = []
        try:
            extensions.check_size(part)
            if part.number >= len(sound):
                continue
            cards = extensions.cards_of(part, parts[0], alone=len(images) == 1).solved_by(options.wcs)
            mask = extensions.mask_of(part, sound, images, remarks)
            frame, how = _frame(path, label, part, mask, cards, options, remarks)
        except UnusableError as error:
            refused.append(f"{path}{label} {error}")
            continue
        frames.append(frame)
        notes += remarks
        form = "FITS image" + ", tile-compressed" * part.tiled + ", gzip" * zipped
        for what, value in {"format": form, **how}.items():
            understood.setdefault(what, {})[value] = None
    if broken and (frames or not refused):
        refused.append(f"{path} {broken}")
    if not frames:
        others = f" Its {len(refused) - 1} other images cannot be used either." * (len(refused) > 1)
        raise InputError(
            refused[0] + others if refused else f"{path} holds no image of the sky. Leave it out."
        )
    described = {what: "; ".join(values) for what, values in understood.items()}
    return FrameFile(frames, described, list(dict.fromkeys(notes)), refused)


def _survey(path: Path) -> tuple[list[Part], bool, BrokenError | None]:
    """The parts, whether they are inside gzip, and what kept the rest from being found."""
    parts: list[Part] = []
    with opened(path) as stream:
        if not is_fits(stream):
            raise InputError(
                f"{path} is not a FITS file. Save the frame as FITS, plain or with gzip or fpack."
            )
        zipped = isinstance(stream, gzip.GzipFile)
        try:
            for part in walk(stream):
                parts.append(part)  # noqa: PERF402 (those before a fault are kept)
        except BrokenError as error:
            return parts, zipped, error
    return parts, zipped, None


def _frame(
    path: Path, label: str, part: Part, mask: Part | None, cards: Cards, options: Options, notes: list[str]
) -> tuple[Frame, dict[str, str]]:
    extensions.check_light(cards)
    check_solved(cards)
    image = Stored.of(part)
    timing = read_timing(cards, options, notes)
    plate, projection = read_plate(cards, image.shape, timing.mjd_utc, notes)
    site, source = read_site(cards, options, notes)
    zero_point, magnitudes = read_zero_point(cards, timing.seconds, notes)
    window = read_window(cards, image.shape, notes)
    if "BAYERPAT" in cards:
        notes.append(
            "The pixels are a colour mosaic (BAYERPAT), and are read as grey. Binning 2 x 2 evens them."
        )
    # A name that is not valid Unicode could not be stored.
    name = _SUFFIXES.sub("", path.name, count=1).encode(errors="replace").decode()
    frame = Frame(
        name=name + label,
        extension=part.number,
        shape=image.shape,
        plate=plate,
        mjd_utc=timing.mjd_utc,
        seconds=timing.seconds,
        site=site,
        band=read_band(cards),
        camera=_camera(cards, site, label, image.shape),
        zero_point=zero_point,
        sensor=read_sensor(cards, timing.seconds, image.ceiling),
        read=PixelReader(path.absolute(), f"{path}{label}", image, Stored.of(mask) if mask else None, window),
    )
    how = {
        "WCS": projection,
        "time": timing.description,
        "site": f"{site}, from {source}" if site else "none",
    }
    return frame, how | {"magnitudes": magnitudes} | ({"mask": mask.cards.text("EXTNAME")} if mask else {})


def _camera(cards: Cards, site: str, label: str, shape: tuple[int, int]) -> str:
    def one(*keys: str) -> str:
        return cards.text(cards.first(*keys))

    def pair(*spellings: tuple[str, str]) -> tuple[float, float] | None:
        return next(
            (
                (cards.number(x), cards.number(y, 0.0))
                for x, y in spellings
                if cards.number(x, 0.0) or cards.number(y, 0.0)
            ),
            None,
        )

    binning = pair(("XBINNING", "YBINNING"), ("CCDXBIN", "CCDYBIN"), ("XFACTOR", "YFACTOR"), ("BINX", "BINY"))
    origin = pair(("XORGSUBF", "YORGSUBF"), ("LTV1", "LTV2"), ("OFFSET1", "OFFSET2"))
    binned = "{:g}x{:g}".format(*binning) if binning else one("CCDSUM", "BINNING").replace(" ", "x")
    words = (
        roughly(site),
        one("TELESCOP"),
        one("INSTRUME", "CAMERA"),
        one("SERIALNO", "CAMSN", "CCDSN", "DETSN", "CAMERAID", "DETECTOR"),
        # Some mosaics come as a file for each chip.
        label or one("CCDNUM", "CCDNAME", "CCD_ID", "CCDID", "CHIPID"),
        f"quadrant {one('QID')}" if "QID" in cards else "",
        f"{shape[1]}x{shape[0]}",
        f"binned {binned}" if binned not in ("", "1", "1x1") else "",
        "from {:g},{:g}".format(*origin) if origin else "",
    )
    return ", ".join(filter(None, words))
