"""What a survey's tables leave unsaid because all its users know it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Convention:
    """What holds for every row of a table. Patterns are over headers in lower case without punctuation."""

    name: str = ""
    marks: tuple[str, ...] = ()
    """A table follows the convention if each of these is among its headers."""
    unless: str = ""
    """A header that shows the survey's columns to be matched to rows from elsewhere."""
    spellings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By plain column, and ahead of the common ones."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Of plain columns that state none."""
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By plain column, what its words stand for."""
    time_scale: str = ""
    starts: bool = False
    """Whether its times are those at which exposures began."""
    seconds: float | None = None
    """The length of an exposure that states none."""
    site: str = ""
    radius_deg: float | None = None
    remark: str = ""
    refusal: str = ""
    lists_exposures: bool = False


_RUBIN = "X05"
_RUBIN_RADIUS_DEG = 2.06
"""To the outer corners of LSSTCam's rafts, which are 0.706 degrees wide: 2.5 rafts one way, 1.5 the other."""
_ZTF_BANDS = {"1": "g", "2": "r", "3": "i", "zg": "g", "zr": "r", "zi": "i"}
_A_TIME = ".*mjd.*|jd|date.*|obs(date|time)|time"
_GAIA_UNITS = {"sigma_ra": "mas", "sigma_dec": "mas"}
GAIA_EPOCHS = {"DR1": 2015.0, "DR2": 2015.5, "EDR3": 2016.0, "DR3": 2016.0}

SEXTRACTOR = Convention(
    "SExtractor",
    ("number|flags|fluxauto|magauto", "x(win)?image|alpha(win)?(j2000|sky)"),
    spellings={
        "ra": ("alphawinj2000", "alphaj2000"),
        "dec": ("deltawinj2000", "deltaj2000"),
        "id": ("number",),
        "mag": ("magpsf", "magauto", "magisocor"),
        "var_ra": ("errx2winworld", "errx2world"),
        "var_dec": ("erry2winworld", "erry2world"),
        "cov": ("errxywinworld", "errxyworld"),
        "err_major": ("errawinworld", "erraworld"),
        "err_minor": ("errbwinworld", "errbworld"),
        "err_angle": ("errthetawinj2000", "errthetaj2000"),
    },
    units={
        **dict.fromkeys(("var_ra", "var_dec", "cov"), "deg**2"),
        **dict.fromkeys(("err_major", "err_minor"), "deg"),
    },
)
SURVEYS = (
    Convention(
        "ZTF alerts",
        ("m?jd", "fid", "candid|magpsf"),
        spellings={"band": ("fid",), "mag": ("magpsf",), "mag_err": ("sigmapsf",)},
        codes={"band": _ZTF_BANDS},
        starts=True,
        seconds=30,
        site="I41",
    ),
    Convention(
        "ZTF light curves",
        ("mjd", "oid", "filtercode"),
        codes={"band": _ZTF_BANDS},
        starts=True,
        seconds=30,
        site="I41",
    ),
    Convention(
        "Rubin sources",
        ("midpointmjdtai", "diasourceid"),
        spellings={
            "mjd": ("midpointmjdtai",),
            "id": ("diasourceid",),
            "label": ("diaobjectid",),
            "flux": ("psfflux",),
            "flux_err": ("psffluxerr",),
        },
        units={"sigma_ra": "deg", "sigma_dec": "deg", "cov": "deg**2", "flux": "nJy", "flux_err": "nJy"},
        site=_RUBIN,
    ),
    Convention(
        "Rubin visits",
        ("observationstartmjd(tai)?", "fieldra"),
        spellings={
            "mjd": ("observationstartmjd(tai)?",),
            "exposure": ("observationid", "fieldid"),
            "exptime": ("visittime", "visitexposuretime"),
            "limit_mag": ("(field)?fivesigmadepth(mag)?",),
        },
        time_scale="tai",
        starts=True,
        site=_RUBIN,
        radius_deg=_RUBIN_RADIUS_DEG,
        lists_exposures=True,
    ),
    Convention(
        "Rubin visits",
        ("expmidptmjd", "visit(id)?"),
        unless="(dia)?sourceid|id",
        spellings={"mjd": ("expmidptmjd",)},
        time_scale="tai",
        site=_RUBIN,
        lists_exposures=True,
    ),
    Convention(
        "Gaia",
        ("epochutc", "xgaia|transitid"),
        refusal="holds Gaia's own transits of minor planets, which need the spacecraft's place. "
        "Load them as the Minor Planet Center gives them, in ADES or 80 columns.",
    ),
    Convention(
        "Gaia",
        ("sourceid", "refepoch|photgmeanmag|astrometric.*|ruwe"),
        unless=_A_TIME,
        spellings={"id": ("sourceid",), "mag": ("photgmeanmag",)},
        units=_GAIA_UNITS,
        site="500",
    ),
    Convention(
        "Gaia",
        ("source|dr[23]name", "raicrs", "gmag"),
        unless=_A_TIME,
        spellings={"id": ("source",), "mag": ("gmag",)},
        units=_GAIA_UNITS,
        site="500",
    ),
    Convention(
        "NEOWISE",
        ("mjd", "w1mpro(ep)?"),
        spellings={"mag": ("w1mpro(ep)?",), "mag_err": ("w1sigmpro(ep)?",), "cosigma": ("sigradec",)},
        site="C51",
        remark="The table does not say where WISE was, so it is put at the geocentre, 6,900 km off. "
        "That is good for stars. For asteroids, load the Minor Planet Center's records.",
    ),
    Convention(
        "2MASS",
        ("2mass|designation", "jm|jmag", "km|kmag", "2mass|hm"),
        unless=".*mjd.*",
        spellings={
            "mjd": ("jdate|jd|measurejd", "x?date"),
            "id": ("2mass|designation",),
            "mag": ("jm|jmag",),
            "mag_err": ("jmsigcom|ejmag", "jcmsig"),
            "site": ("hemis",),
        },
        codes={"site": {"n": "G91", "s": "I02"}},
    ),
    SEXTRACTOR,
)


def convention_of(keys: Collection[str]) -> Convention:
    """The first survey whose marks are all among a table's headers; else one that says nothing."""

    def has(pattern: str) -> bool:
        return any(name and re.fullmatch(pattern, name) for name in keys)

    for survey in SURVEYS:
        if all(map(has, survey.marks)) and not has(survey.unless):
            return survey
    return Convention()
