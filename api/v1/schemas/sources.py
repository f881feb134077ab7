"""A source, and the lists that belong to it."""

from marshmallow import Schema, fields

from api.v1.schemas import described as a
from api.v1.schemas.described import Named
from api.v1.schemas.ejections import Membership
from catalog.db.events import IN_WORDS


class Score(Schema):
    """How sure the catalog is of an object."""

    belief = a.probability("The probability that the object is real.")
    log_odds = a.number("The natural logarithm of the odds of that.")
    n_observations = a.count("Observations linked to it.", null=True)
    n_misses = a.count("Exposures where it should have shown and did not.", null=True)


class Reasons(Schema):
    """The three parts of the log odds."""

    prior = a.number("From the population and the Occam factor.")
    detections = a.number("The sum of the weights of its observations.")
    misses = a.number("The sum of the weights of its misses.")


class Identity(Score, Named):
    """What an object is, and where."""

    origin = a.text("new if found here; old_linked or old_unlinked if imported.")
    ra, dec = a.position("at the epoch; a particle's is from its body's centre")
    epoch_mjd = a.mjd("The epoch: TDB for an orbit, else UTC.")
    mag = a.magnitude(
        "Mean magnitude in its best-observed band. An asteroid's is absolute, a particle's at 1 km."
    )
    band = a.text("That band.", null=True)
    variability = a.number("Its own scatter in brightness, in magnitudes.", "mag")
    linkage_id = a.text("Its key in the SQL views.")


class Match(Identity):
    """A source that a search found."""

    separation = a.number("From the cone's centre, in arcseconds; null without a cone.", "arcsec")


class Magnitude(Schema):
    """An object's brightness in one band."""

    band = a.text("The filter; empty when unknown.")
    mag = a.magnitude("The mean magnitude; for an asteroid, the absolute one.")
    mag_err = a.number("Its error.", "mag")
    observations = a.count("Magnitudes that went into the mean.")


class Hazard(Schema):
    """What an object may do to the Earth. Probabilities include its belief, and times are ISO 8601 UTC."""

    moid = a.number("The least distance between its fitted orbit and the Earth's, in au.", "AU")
    neo_probability = a.probability("That it is near-Earth: bound, with its perihelion inside 1.3 au.")
    pha_probability = a.probability(
        "That it is potentially hazardous: near-Earth, MOID <= 0.05 au and H <= 22."
    )
    approach_probability = a.probability("That it comes within 0.05 au of the Earth in the window.")
    approach_time = a.text("When the fitted orbit is nearest in the window; null beyond 0.05 au.", null=True)
    approach_distance = a.number("Its distance from the Earth's centre then, in au.", "AU")
    impact_probability = a.probability("That it hits the Earth in the window.")
    impact_time = a.text("The median time of the draws that reach the ground; null if none does.", null=True)
    window_start = a.text("Its last observation, or the epoch of an import without any.")
    window_end = a.text("The end of the search for approaches and impacts.")
    draws = a.count("The orbits behind the probabilities; 0 if it is too far from the Earth to need any.")


class Source(Identity):
    """All that is known of an object."""

    status = a.text("current or culled.")
    culled_because = a.text("Why it was culled.", null=True)
    former_ids = a.field(fields.List, "The sources that were merged into it.", fields.String())
    reasons = a.field(fields.Nested, "What its belief rests on.", Reasons)
    model = a.field(fields.Dict, "The fitted parameters of its kind.", null=True)
    model_units = a.field(fields.Dict, "Their units.")
    model_meanings = a.field(fields.Dict, "What each of them is.")
    magnitudes_absolute = a.field(fields.Boolean, "Whether its magnitudes are at 1 au and zero phase.")
    magnitudes = a.list_of(Magnitude, "Its brightness, band by band.")
    arc_days = a.number("The time from its first observation to its last.")
    hazard = a.field(fields.Nested, "Null if its kind has none, or until it is assessed.", Hazard, null=True)
    ejection = a.field(fields.Nested, "Null unless it is a particle of one.", Membership, null=True)


class Assessment(Named):
    """An object's danger."""

    hazard = a.field(fields.Nested, "Null if its kind has none, or until it is assessed.", Hazard, null=True)


class Reason(Schema):
    """One part of an object's log odds."""

    type = a.text("prior, link or miss.")
    weight = a.number("What it adds to the log odds.")
    running_log_odds = a.number("The sum of the weights so far.")
    mjd = a.mjd("Mid-exposure, UTC; null for the prior.")
    observation = a.text("A link's detection.", null=True)
    exposure = a.text("The user's name for the exposure.", null=True)
    probability = a.probability("That a link's detection belongs, if the object is real.")
    detection_chance = a.number(
        "The chance that the object would show, where it did not.", ucd="stat.probability"
    )
    revision = a.count("The revision that recorded it.")
    observation_id = a.text("The catalog's id for the detection.", null=True)
    exposure_id = a.text("The catalog's id for the exposure.", null=True)


class Evidence(Schema):
    """What one exposure says of an object."""

    exposure = a.text("The user's name for the exposure.", null=True)
    mjd = a.mjd("Mid-exposure, UTC.")
    ra, dec = a.position("as observed or predicted")
    band = a.text("The filter; empty when unknown.")
    site = a.text("The observatory.")
    weight = a.number("What it adds to the log odds.")
    revision = a.count("The revision that recorded it.")


class Observation(Evidence):
    """A detection that is linked to an object."""

    observation = a.text("The user's id for the detection, or else the catalog's.")
    observation_id = a.text("The catalog's id for it.")
    probability = a.probability("That it belongs, if the object is real.")
    mag = a.magnitude("Its magnitude.")
    mag_err = a.number("The error of that.", "mag")
    residual_ra = a.number("Observed less fitted, toward east, in arcseconds.", "arcsec")
    residual_dec = a.number("Observed less fitted, toward north, in arcseconds.", "arcsec")
    residual_mag = a.number("Observed less fitted magnitude.", "mag")
    snr = a.number("Its signal over its noise, if it came from a frame.", ucd="stat.snr")
    instrumental_mag = a.number("Likewise, -2.5 log10 of its counts a second. It is not calibrated.", "mag")


class Miss(Evidence):
    """An exposure where an object should have shown and did not."""

    exposure_id = a.text("The catalog's id for the exposure.")
    limit_mag = a.magnitude("The depth of the exposure.")
    detection_chance = a.probability("The chance that the object would show.")


class Event(Schema):
    """One thing that a job did."""

    type = a.text(f"{IN_WORDS}.")
    source = a.text("The object, or one that has since been merged into it.")
    other_source = a.text("What it was merged into, or split from.", null=True)
    observations = a.count("How many observations it concerns.")
    reason = a.text("Why it happened.", null=True)


class Step(Score, Reasons):
    """What one revision did to an object. The score is null if it gave none."""

    revision = a.count("The revision's number.")
    job = a.text("Its job.")
    committed_at = a.text("When it committed, in ISO 8601 UTC.")
    events = a.list_of(Event, "What happened.")
