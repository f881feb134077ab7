"""Which images of a file show the sky, and what each takes from the other parts."""

import math
import re
from collections import Counter

from catalog.formats.frames.cards import Cards, UnusableError
from catalog.formats.frames.parts import MAX_PIXELS, MIN_SIDE, Part
from catalog.formats.frames.plate import SIP_CARDS, WCS_CARDS

_AUXILIARY = re.compile(
    r"(?<![A-Z])(MASKS?|MSK|BPM|BADPIX|DQ|DQMASK|QUALITY|FLAGS?|WEIGHTS?|WHT|WGT|I?VAR|INVVAR|VARIANCE|ERR|ERRORS?"
    r"|UNCERT|UNCERTAINTY|SIGMA|RMS|NOISE|CTX|CONF|EXPMAP|SAMP|TIME|AREA|BKG|BACKGROUND|PSF|WCSDVARR|D2IMARR"
    r"|THUMBNAIL|PREVIEW)(?![A-Z])"
)
_FAULTS = re.compile(r"(?<![A-Z])(BPM|BADPIX|DQ)(?![A-Z])")
"""In these 0 is a good pixel. A MASK may mean the opposite, or flag the sources themselves."""
_CALIBRATION = re.compile(r"bias|dark|flat|\bzero\b")
_OWN = re.compile(r"BSCALE|BZERO|BLANK|EXTNAME|EXTVER|DATASEC|TRIMSEC")


def science_images(parts: list[Part]) -> list[Part]:
    images = [part for part in parts if part.axes]
    return [part for part in images if not _AUXILIARY.search(_role(part))]


def _role(part: Part) -> str:
    return f"{part.cards.text('EXTNAME')} {part.cards.text('EXTTYPE')}".upper()


def labels(images: list[Part]) -> list[str]:
    """A different name for each image: its EXTNAME, with EXTVER where that is needed, or else its number."""
    names = [part.cards.text("EXTNAME").replace("COMPRESSED_IMAGE", "") for part in images]
    uses = Counter(names)
    names = [
        f"{name},{part.cards.integer('EXTVER', 1)}" if name and uses[name] > 1 else name or str(part.number)
        for name, part in zip(names, images, strict=True)
    ]
    return names if len(set(names)) == len(names) else [str(part.number) for part in images]


def cards_of(part: Part, primary: Part, *, alone: bool) -> Cards:
    """With those of the primary header that can be meant for it. Chips never share a reference pixel."""
    solved = bool(primary.axes) or all(key in part.cards for key in ("CTYPE1", "CRVAL1", "CRPIX1"))

    def is_shared(key: str) -> bool:
        if WCS_CARDS.fullmatch(key) or SIP_CARDS.fullmatch(key):
            return not solved and (alone or not key.startswith("CRPIX"))
        return not _OWN.fullmatch(key)

    return part.cards if part is primary else part.cards.inheriting(primary.cards, is_shared)


def check_size(part: Part) -> None:
    size = " x ".join(map(str, part.axes))
    if math.prod(part.axes[:2]) > MAX_PIXELS:
        raise UnusableError(f"has {size} pixels, over the limit of {MAX_PIXELS:,}. Cut it up, or bin it.")
    if math.prod(part.axes[2:]) > 1:
        raise UnusableError(
            f"is a cube of {size} pixels. Save one colour or the sum of the colours as an image, "
            "or each plane of a series with its own time and WCS."
        )
    if not part.is_large_enough:
        raise UnusableError(f"has {size} pixels. Give an image of at least {MIN_SIDE} on each side.")


def check_light(cards: Cards) -> None:
    for key in ("IMAGETYP", "OBSTYPE", "FRAMETYP", "FRAME", "ESO DPR TYPE"):
        kind = cards.text(key).lower()
        if _CALIBRATION.search(kind) and not re.search(
            "light|object|science|corrected|subtracted", kind.replace("twilight", "")
        ):
            raise UnusableError(f"is a calibration frame ({key} is {cards.text(key)}). Leave it out.")


def mask_of(image: Part, parts: list[Part], images: list[Part], notes: list[str]) -> Part | None:
    """The one map of bad pixels among the parts that follow an image, or that share its EXTVER."""
    if len(images) > 1 and len({part.cards.integer("EXTVER") for part in images}) == len(images):
        near = [part for part in parts if part.cards.integer("EXTVER") == image.cards.integer("EXTVER")]
    elif len(images) > 1:
        # Masks that all come after the last image cannot be paired by their place.
        numbers = [part.number for part in images]
        end = next((number for number in numbers if number > image.number), len(parts))
        near = parts[image.number + 1 : end] if numbers[1] - numbers[0] > 1 else []
    else:
        near = parts
    maps = [part for part in near if part.axes == image.axes and part.bits > 0]
    faults = [part for part in maps if _FAULTS.search(_role(part))]
    if len(faults) == 1:
        return faults[0]
    if faults or any("MASK" in _role(part) for part in maps):
        notes.append(
            "A mask is not applied, since its meaning is not sure. Name it BPM if 0 is a good pixel."
        )
    return None
