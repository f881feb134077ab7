"""An observation with its explanations, the feed of changes, and the server's health."""

from marshmallow import Schema, fields

from api.v1.schemas import described as a
from api.v1.schemas.frames import Spot
from api.v1.schemas.sources import Event


class Health(Schema):
    """The database answers."""

    status = a.text("Always ok; a failure is a 503.")
    revision = a.count("The number of the last committed job.")
    database = a.text("primary, or replica.")
    backlog = a.field(fields.Dict, "By job, how many entries wait for it.", fields.String(), fields.Integer())
    workers = a.count("How many are alive.")
    failing_jobs = a.field(fields.List, "Those whose last attempt by a worker failed.", fields.String())
    refused_files = a.count("How many files in watched folders could not be loaded.")


class Claim(Schema):
    """An object that may have made an observation."""

    source = a.text("Its id.")
    kind = a.text("The model that explains it.")
    probability = a.probability("That the observation belongs, if the object is real.")
    linkage_id = a.text("Its key in the SQL views.")


class Explanation(Claim):
    """A current claim."""

    linked = a.field(fields.Boolean, "Whether it holds the observation. The others are its rivals.")
    belief = a.probability("That the object is real.")
    chance = a.probability("That the object is real and made the observation.")
    residual_ra = a.number("Observed less fitted, toward east, in arcseconds; null for a rival.", "arcsec")
    residual_dec = a.number("The same toward north.", "arcsec")


class PastLink(Claim):
    """A link that has ended, or whose figures have changed."""

    revision = a.count("The revision that made it.")
    until_revision = a.count("The revision that ended it.")


class Explained(Schema):
    """A detection as it was loaded, and what it may be."""

    observation = a.text("The user's id for the detection, or else the catalog's.")
    observation_id = a.text("The catalog's id for it.")
    mjd = a.mjd("Mid-exposure, UTC.")
    ra, dec = a.position("as observed")
    sigma_ra = a.number("The stated error toward east, in arcseconds.", "arcsec")
    sigma_dec = a.number("The stated error toward north, in arcseconds.", "arcsec")
    corr = a.number("The correlation of the two.")
    mag = a.magnitude("Its magnitude.")
    mag_err = a.number("The error of that.", "mag")
    band = a.text("The filter; empty when unknown.")
    site = a.text("The observatory.")
    exposure = a.text("The user's name for the exposure.", null=True)
    exposure_id = a.text("The catalog's id for the exposure.")
    label = a.text("A designation that came with it.", null=True)
    extra = a.field(fields.Dict, "The other columns of its row.", null=True)
    file = a.text("The file that it came from.")
    spot = a.field(fields.Nested, "How it looked; null unless it came from a frame.", Spot, null=True)
    explanations = a.list_of(Explanation, "Its holder, then the rivals.")
    unexplained_probability = a.probability("That it is false, or of an object that the catalog lacks.")
    past_links = a.list_of(PastLink, "The links that it has had, oldest first.")


class Change(Event):
    """One thing that a job did, and when."""

    event_id = a.text("Its id, which is also the cursor for what follows it.")
    revision = a.count("The revision's number.")
    job = a.text("Its job.")
    committed_at = a.text("When it committed, in ISO 8601 UTC.")
    linkage_id = a.text("The object's key in the SQL views.")


class FeedPage(Schema):
    """A part of the feed."""

    items = a.list_of(Change, "Events, in order of commit.")
    next_cursor = a.next_cursor()
    resume_cursor = a.text("Pass it as cursor later, for what has happened since. It is never null.")
