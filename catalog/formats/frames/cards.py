"""A FITS header, read forgivingly. Astropy's reader is slower, and reports odd cards as warnings."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

CARD_BYTES = 80
BLOCK_BYTES = 2880

_PRINTABLE = bytes(byte if 32 <= byte < 127 else 32 if byte < 128 else ord("?") for byte in range(256))
_QUOTED = re.compile(r"\s*'((?:[^']|'')*)'?[^/]*/?(.*)")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d{1,3})?")
_OF_A_WCS = re.compile(
    r"(CTYPE|CUNIT|CRVAL|CRPIX|CDELT|CROTA)\d|(CD|PC|PV)[\d_]+|[AB]P?_\w+|L(ON|AT)POLE|RADEC?SYS|EQUINOX"
    r"|WCSERR|PLTSOLVD"
)
_NO_VALUE = {"", "N/A", "NA", "NONE", "NULL", "UNKNOWN", "UNDEFINED", "NAN"}


class UnusableError(Exception):
    """Why an image is no frame, and the remedy, in words that follow the image's name."""


@dataclass(frozen=True)
class Cards:
    """Each keyword with what follows its equals sign, as printable ASCII."""

    written: dict[str, str]
    inherited: frozenset[str] = field(default_factory=frozenset)

    @classmethod
    def parse(cls, header: bytes) -> "Cards":
        """Of a repeated keyword the first counts, as it does for other readers."""
        text = header.translate(_PRINTABLE).decode("ascii")
        written: dict[str, str] = {}
        for at in range(0, len(text), CARD_BYTES):
            name, equals, rest = text[at : at + CARD_BYTES].partition("=")
            if equals and (len(name) <= 8 or name.startswith("HIERARCH ")):
                written.setdefault(name.removeprefix("HIERARCH ").strip().upper(), rest)
        return cls(written)

    def inheriting(self, primary: "Cards", wanted: Callable[[str], object]) -> "Cards":
        new = {key: rest for key, rest in primary.written.items() if key not in self.written and wanted(key)}
        return Cards(self.written | new, frozenset(new))

    def solved_by(self, solution: Mapping[str, str] | None) -> "Cards":
        """With another header's WCS in the place of its own, and that header's other cards as a fallback."""
        if not solution:
            return self
        own = {key: rest for key, rest in self.written.items() if not _OF_A_WCS.fullmatch(key)}
        return Cards({**solution, **own}, self.inherited)

    def __contains__(self, key: str) -> bool:
        return bool(self.text(key))

    def first(self, *keys: str) -> str:
        """The first of the keywords that has a value; empty if none has."""
        return next((key for key in keys if key in self), "")

    def text(self, key: str) -> str:
        """Empty where there is no such card, or it holds a word for no value."""
        value = self._split(key)[0] if key in self.written else ""
        return "" if value.upper() in _NO_VALUE else value

    def comment(self, key: str) -> str:
        return self._split(key)[1].lower()

    def number(self, key: str, default: float = math.nan) -> float:
        """Finite, or else the default. Numbers in quotes count, since cameras write them."""
        value = float(self._digits(key) or "nan")
        return value if math.isfinite(value) else default

    def integer(self, key: str, default: int = -1) -> int:
        value = self.number(key)
        return int(Decimal(self._digits(key))) if value.is_integer() else default

    def last_digit(self, key: str) -> float:
        """What the last digit of a number is worth. Trailing zeros are taken for padding."""
        exponent = Decimal(self._digits(key)).normalize().as_tuple().exponent
        return 10.0 ** min(int(exponent), 0)

    def _digits(self, key: str) -> str:
        text = self.text(key).upper().replace("D", "E").replace(",", ".")
        return text if _NUMBER.fullmatch(text) else ""

    def _split(self, key: str) -> tuple[str, str]:
        rest = self.written.get(key, "")
        if quoted := _QUOTED.match(rest):
            return " ".join(quoted[1].replace("''", "'").split()), quoted[2]
        value, _, comment = rest.partition("/")
        return value.strip(), comment


def as_header(values: Mapping[str, str | float]) -> bytes:
    """Well-formed cards, so that a library has nothing to complain of."""
    cards = (f"{key:<8}= {_as_value(value)}".ljust(CARD_BYTES) for key, value in values.items())
    return "".join(cards).encode("ascii")


def _as_value(value: str | float) -> str:
    if isinstance(value, str):
        return "'" + value.replace("'", "")[:68].ljust(8) + "'"
    return ("FT"[value] if isinstance(value, bool) else repr(value).upper()).rjust(20)


def in_blocks(size: int) -> int:
    """A number of bytes with its padding."""
    return -(-size // BLOCK_BYTES) * BLOCK_BYTES
