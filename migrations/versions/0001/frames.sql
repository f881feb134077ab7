-- The guards and the views of what came as pixels. A cutout's bytes are in no view: the API serves them as a picture.

CREATE TRIGGER check_references AFTER INSERT ON ledger.frames REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.check_references('sequence_id', 'exposures');

CREATE TRIGGER check_references AFTER INSERT ON ledger.spots REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.check_references('observation_id', 'observations');

CREATE TRIGGER check_references AFTER INSERT ON ledger.frame_tracks REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.check_references('sequence_id', 'exposures', 'made_in', 'revisions');

CREATE TRIGGER keep BEFORE UPDATE OF exposure_id OR DELETE OR TRUNCATE ON ledger.frames
EXECUTE FUNCTION ledger.refuse('other rows refer to them for ever');

CREATE TRIGGER keep BEFORE UPDATE OR DELETE OR TRUNCATE ON ledger.spots
EXECUTE FUNCTION ledger.refuse('a spot is never edited or deleted');


CREATE VIEW skyledger.frames AS
SELECT e.exposure, e.mjd, f.seconds, e.site, e.band, e.ra, e."dec", e.detections,
       f.zero_point IS NOT NULL AS calibrated, f.zero_point, e.limit_mag, f.limit_instrumental_mag, f.camera, f.width,
       f.height, f.pixel_scale, f.fwhm, f.star_trail, f.sky, f.noise, f.false_density, f.flattening, f.stacked, f.shift,
       f.scatter, file.name AS file, f.extension, e.revision, f.sequence_id, f.exposure_id
FROM ledger.frames f
LEFT JOIN skyledger.exposures e ON e.exposure_id = f.exposure_id
LEFT JOIN ledger.files file ON file.id = f.file_id;
COMMENT ON VIEW skyledger.frames IS 'An exposure that came as pixels, and what was measured of it.';
COMMENT ON COLUMN skyledger.frames.calibrated IS
    'Whether it has a zero point. Without one it has only instrumental magnitudes. {meta.code}';

CREATE VIEW skyledger.spots AS
SELECT o.observation, o.exposure, o.mjd, o.ra, o."dec", o.mag, o.band, s.instrumental_mag, s.x, s.y, s.snr, s.quality,
       s.trail_length, s.trail_angle, s.saturated, s.event_score,
       round(sqrt(length(s.cutout)))::integer AS cutout_size, s.cutout_binning, s.observation_id, o.exposure_id
FROM ledger.spots s
LEFT JOIN skyledger.observations o ON o.observation_id = s.observation_id;
COMMENT ON VIEW skyledger.spots IS 'How a detection looked in its frame.';
COMMENT ON COLUMN skyledger.spots.mag IS 'Calibrated magnitude; null if its frame has no zero point. [mag] {phot.mag}';
COMMENT ON COLUMN skyledger.spots.cutout_size IS 'Pixels along a side of its cutout. {meta.number}';

CREATE VIEW skyledger.frame_tracks AS
SELECT t.id AS track_id, e.name AS first_exposure, t.data_support, t.trail_support, t.temperature_support,
       t.direction_support, cardinality(t.observation_ids) AS n_observations, t.observation_ids,
       made.number AS revision, t.sequence_id
FROM ledger.frame_tracks t
LEFT JOIN ledger.exposures e ON e.id = t.sequence_id
LEFT JOIN ledger.revisions made ON made.id = t.made_in;
COMMENT ON VIEW skyledger.frame_tracks IS
    'A straight track through a sequence of frames, as it was found. links tells what holds its observations now.';
COMMENT ON COLUMN skyledger.frame_tracks.first_exposure IS 'The name of the first frame of its sequence. {meta.id}';
COMMENT ON COLUMN skyledger.frame_tracks.n_observations IS 'Number of its observations. {meta.number}';
COMMENT ON COLUMN skyledger.frame_tracks.revision IS 'The revision that found it.';

CREATE VIEW skyledger.suspect_pixels AS
SELECT camera, x, y, frames, last_mjd FROM ledger.suspect_pixels;
COMMENT ON VIEW skyledger.suspect_pixels IS
    'A pixel that has stood out alone. One that does so again and again is hot, and is patched.';
