"""Points and circles. They exist only while a query is translated: the SQL has their numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from sqlglot import exp

from api.vo.adql.parsing import shown
from catalog.errors import InputError

SHAPES = ("point", "circle")
PREDICATES = ("contains", "intersects")
FUNCTIONS = (*SHAPES, *PREDICATES, "area", "coord1", "coord2", "distance")
# Nothing is transformed, so only frames that agree with ICRS, to some tens of mas, are accepted.
FRAMES = {"", "ICRS", "J2000", "FK5", "UNKNOWNFRAME"}
ROUNDING_DEG = 1e-9


class Point(NamedTuple):
    """Its coordinates in SQL, and whether they are columns under a spatial index."""

    ra: str
    dec: str
    indexed: bool


class Shape(NamedTuple):
    """A circle; without a radius, a point."""

    centre: Point
    radius: str | None = None


@dataclass(frozen=True)
class Geometry:
    """Translates the geometrical functions, given how to translate their numbers."""

    value: Callable[[exp.Expr], str]
    indexed: Callable[[exp.Expr, exp.Expr], bool]

    def number(self, call: exp.Expr) -> str:
        """Any of the functions, where a number belongs."""
        match function_of(call), call.expressions:
            case "contains" | "intersects", _:
                return f"CAST({self.predicate(call)} AS integer)"
            case "distance", _:
                return _separation(*self._ends(call))
            case "coord1", [point]:
                return self._point(point).ra
            case "coord2", [point]:
                return self._point(point).dec
            case "area", [shape]:
                radius = self._shape(shape).radius or "0"
                return f"(4 * pi() * degrees(sind(float8smaller({radius}, 180) / 2)) ^ 2)"
            case "point" | "circle", _:
                raise InputError(
                    f"{shown(call)} may stand only in a geometrical function, or in the outermost SELECT."
                )
        raise InputError(f"{call.name.upper()} takes one argument.")

    def array(self, call: exp.Expr) -> str:
        """A shape as a column of the result: its numbers, as DALI orders them."""
        centre, radius = self._shape(call)
        return f"ARRAY[{', '.join(filter(None, [centre.ra, centre.dec, radius]))}]"

    def predicate(self, call: exp.Expr) -> str:
        """CONTAINS or INTERSECTS as a condition."""
        if len(call.expressions) != 2:
            raise InputError(f"{call.name.upper()} takes two shapes.")
        first, second = map(self._shape, call.expressions)
        if function_of(call) == "intersects":
            reach = " + ".join(filter(None, [first.radius, second.radius])) or "0"
        elif first.radius and second.radius:  # Only the whole sky holds a circle around its antipode.
            reach = f"CASE WHEN {second.radius} >= 180 THEN 180 ELSE {second.radius} - {first.radius} END"
        elif second.radius:
            reach = second.radius
        else:
            raise InputError("The second argument of CONTAINS is what contains the first: a CIRCLE.")
        cones = _cones(first.centre, second.centre, reach)
        return f"({' AND '.join(cones) or f'{_separation(first.centre, second.centre)} <= {reach}'})"

    def implied_cones(self, less: exp.Expr, more: exp.Expr) -> list[str]:
        """Conditions that an index can answer, and that hold wherever `less <= more` does.

        There are some if `less` is a DISTANCE, perhaps scaled to another unit.
        """
        less, scale = less.unnest(), 1.0
        if isinstance(less, exp.Mul):
            factor, less = sorted(
                (less.left.unnest(), less.right.unnest()), key=lambda side: not side.is_number
            )
            scale = constant(factor) or 0
        if function_of(less) != "distance" or scale <= 0:
            return []
        return _cones(*self._ends(less), f"{self._float(more)} / {scale!r} + {ROUNDING_DEG}")

    def _ends(self, distance: exp.Expr) -> tuple[Point, Point]:
        match distance.expressions:
            case [first, second]:
                return self._point(first), self._point(second)
            case [ra1, dec1, ra2, dec2]:
                return self._coordinates(ra1, dec1), self._coordinates(ra2, dec2)
        raise InputError("DISTANCE takes two points, or their four coordinates.")

    def _point(self, node: exp.Expr) -> Point:
        if function_of(node.unnest()) != "point":
            raise InputError(f"Expected a POINT, not {shown(node)}.")
        return self._shape(node).centre

    def _shape(self, node: exp.Expr) -> Shape:
        node = node.unnest()
        match function_of(node), _without_frame(node.expressions):
            case "point", [ra, dec]:
                return Shape(self._coordinates(ra, dec))
            case "circle", [ra, dec, radius]:
                return Shape(self._coordinates(ra, dec), self._float(radius))
            case "circle", [centre, radius]:
                return Shape(self._point(centre), self._float(radius))
        raise InputError(
            f"The shapes offered are POINT(ra, dec) and CIRCLE(ra, dec, radius), not {shown(node)}."
        )

    def _coordinates(self, ra: exp.Expr, dec: exp.Expr) -> Point:
        point = Point(self._float(ra), self._float(dec), self.indexed(ra.unnest(), dec.unnest()))
        if abs(constant(dec) or 0) > 90:
            raise InputError(f"The declination {shown(dec)} is not between -90 and 90.")
        return point

    def _float(self, node: exp.Expr) -> str:
        return f"CAST({self.value(node)} AS float8)"


def function_of(node: exp.Expr) -> str:
    """The name of the function that a node calls; empty if it is no call."""
    return node.name.lower() if isinstance(node, exp.Anonymous) else ""


def constant(node: exp.Expr) -> float | None:
    """The value of a number that is written out."""
    sign, node = (-1, node.this) if isinstance(node, exp.Neg) else (1, node)
    if not isinstance(node, exp.Literal) or node.is_string:
        return None
    try:
        return sign * float(node.name)
    except ValueError:
        raise InputError(f"{node.name} is not a number.") from None


def _without_frame(arguments: list[exp.Expr]) -> list[exp.Expr]:
    if not arguments or not (arguments[0].is_string or isinstance(arguments[0], exp.Null)):
        return arguments
    frame = arguments[0].name.strip().upper().partition(" ")[0] if arguments[0].is_string else ""
    if frame not in FRAMES:
        raise InputError(f"Positions are in ICRS, and are not transformed from or to {frame}.")
    return arguments[1:]


def _separation(a: Point, b: Point) -> str:
    return f"skyledger.sky_sep({a.ra}, {a.dec}, {b.ra}, {b.dec})"


def _cones(a: Point, b: Point, radius: str) -> list[str]:
    """That the points are within the radius, said once for each index: a join may begin at either table.

    `sky_cone` is right only if its first point has 0 <= ra < 360, as the indexed ones do.
    """
    return [
        f"skyledger.sky_cone({row.ra}, {row.dec}, {centre.ra}, {centre.dec}, {radius})"
        for row, centre in ((a, b), (b, a))
        if row.indexed
    ]
