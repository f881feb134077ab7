"""What was measured in the pixels of a frame."""

from marshmallow import Schema, fields

from api.v1.schemas import described as a


class Frame(Schema):
    """An exposure that came as pixels."""

    camera = a.text("The sensor, as the header describes it.")
    extension = a.count("Its place in its file; the primary image is 0.")
    width = a.count("Columns of pixels.")
    height = a.count("Rows of pixels.")
    seconds = a.number("The length of the exposure.", "s")
    pixel_scale = a.number("The side of the central pixel, in arcseconds.", "arcsec")
    fwhm = a.number("The width of a point at half its peak, in arcseconds.", "arcsec")
    star_trail = a.number("The length of the stars' trails, in arcseconds.", "arcsec")
    sky = a.number("The usual level of a pixel, in counts.")
    noise = a.number("The usual noise of a pixel, in counts.")
    calibrated = a.field(
        fields.Boolean, "Whether it has a zero point. If not, it has only instrumental magnitudes."
    )
    zero_point = a.magnitude("The magnitude of one count a second.")
    limit_mag = a.magnitude("The magnitude of a point that is detected half the time.")
    limit_instrumental_mag = a.number("The same as an instrumental magnitude.", "mag")
    flattening = a.text("How its background was removed: median or planes.")
    stacked = a.field(
        fields.Boolean, "Whether it was searched for faint events against the rest of its sequence."
    )
    sequence_id = a.text(
        "The exposure_id of the first frame of its sequence; null for a single frame.", null=True
    )


class Spot(Schema):
    """How a detection looked in its frame."""

    x = a.number("Its column; the first pixel's centre is 1.", "pix")
    y = a.number("Its row, likewise.", "pix")
    instrumental_mag = a.number("-2.5 log10 of its counts a second. It is not calibrated.", "mag")
    snr = a.number("Its signal over its noise.")
    quality = a.number("From 1, likely false, to 5, surely real.")
    trail_length = a.number("The length of its trail, in arcseconds.", "arcsec")
    trail_angle = a.number("The trail's direction from north through east, under 180 degrees.", "deg")
    saturated = a.field(fields.Boolean, "Whether it holds a saturated or bad pixel.")
    event_score = a.number("If only its sequence showed it, how rare such a rise is.")
    cutout_size = a.count("Pixels along a side of its cutout.")
    cutout_binning = a.count("Pixels of the frame along one pixel of the cutout.")
    frame = a.field(fields.Nested, "The frame that it is in.", Frame)
