-- A small, consistent catalog with one of everything, for tests of the read side.
--
--   L1  SKY1  a star at RA 0, into which L2 (SKY2) was merged; three links, one miss
--   L3  SKY3  imported, never seen; its names look like a formula and like markup
--   L4  SKY4  culled
--   L5        too doubtful to be a source
--   L6  SKY5  imported and seen once, near the pole

INSERT INTO ledger.revisions (id, number, job, started_at, committed_at, settings, summary)
SELECT id, number, job, '2025-01-01 12:00Z', '2025-01-01 12:00:02Z', '{}', summary::jsonb
FROM (VALUES (11, 1, 'ingest', '{"observations": 7}'), (13, 2, 'propose', '{"born": 4}'),
             (12, 3, 'merge', '{"merged": 1}'), (14, 4, 'cull', '{"culled": 1}')) v (id, number, job, summary);

INSERT INTO ledger.files (id, made_in, name, digest, understood, loaded, repeated, set_aside)
VALUES (1, 11, 'night.csv', 'digest', '{}', 7, 0, 1);
INSERT INTO ledger.rejected_rows (file_id, line, reason, content) VALUES (1, 9, 'dec is 91', '60000,1,91');
INSERT INTO ledger.sites (code) VALUES ('026') ON CONFLICT DO NOTHING;

INSERT INTO ledger.exposures (
    id, made_in, name, mjd_utc, site, band, ra, "dec", radius, area, limit_mag, footprint_inferred,
    depth_inferred, counts_misses, detections
)
SELECT id, 11, 'frame ' || id, mjd, '026', 'r', 0, 45, 46, 6000, 20, false, false, true, detections
FROM (VALUES (1, 60002.5, 3), (2, 60000.5, 2), (3, 60001.5, 1), (4, 60003.5, 1)) v (id, mjd, detections);

INSERT INTO ledger.observations (id, cell, mjd_utc, ra, "dec", exposure_id, file_id, mag, name)
SELECT v.id, 0, e.mjd_utc, v.ra, de, exposure, 1, mag, v.name
FROM (VALUES (1, 359.9999, 0.0, 1, 15.5, '-12'), (2, 0.0001, 0.0, 2, 15.25, '=cmd|"a,b"'), (3, 0.0, 0.0, 3, NULL, NULL),
             (4, 10.0, 10.0, 1, 19.0, '9007199254740993'), (5, 20.0, 20.0, 1, 19.5, '@home'),
             (6, 20.0, 20.0, 2, 19.5, '007'), (7, 180.0, 89.9999, 4, 12.0, 'polar')
) v (id, ra, de, exposure, mag, name)
JOIN ledger.exposures e ON e.id = exposure;

INSERT INTO ledger.linkages (
    id, made_in, ended_in, kind, status, imported, merged_into, epoch_mjd, ra, "dec", mag, band, state, covariance
)
SELECT id, 13, ended, 'star', status, imported, successor, 60001.5, ra, de, mag, 'r',
       ARRAY[radians(ra), radians(de), 0, 0, 0],  -- Errors of 0.2 arcsec, 2 mas a year and 2 mas.
       '{1e-12,0,0,0,0, 0,1e-12,0,0,0, 0,0,1e-16,0,0, 0,0,0,1e-16,0, 0,0,0,0,1e-16}'
FROM (VALUES (1, NULL, 'current', false, NULL, 0.0, 0.0, 15.375), (2, 12, 'merged', false, 1, 0.0, 0.0, 15.25),
             (3, NULL, 'current', true, NULL, 359.99, 0.0, NULL), (4, 14, 'culled', false, NULL, 20.0, 20.0, 19.5),
             (5, NULL, 'current', false, NULL, 10.0, 10.0, 19.0), (6, NULL, 'current', true, NULL, 180.0, 89.9999, 12.0)
) v (id, ended, status, imported, successor, ra, de, mag);

INSERT INTO ledger.star_fits (linkage_id, model_order, ra_err, dec_err, pmra, pmdec)
VALUES (1, 1, 20, 20, -801.5, 10362.5), (3, 0, 1, 1, NULL, NULL), (5, 0, 90, 90, NULL, NULL), (6, 0, 1, 1, NULL, NULL);
INSERT INTO ledger.magnitudes (linkage_id, band, mag, mag_err, observations) VALUES (1, 'r', 15.375, 0.125, 2);

INSERT INTO ledger.sources (id, made_in, linkage_id, merged_into)
VALUES (1, 13, 1, NULL), (2, 13, 1, 1), (3, 13, 3, NULL), (4, 13, 4, NULL), (5, 13, 6, NULL);
INSERT INTO ledger.source_names (name, source_id)
VALUES ('P/2004 A1', 2), ('=1+1', 3), ('[bold]<script>', 3), ('320001', 1), ('3200', 5);

INSERT INTO ledger.links (
    linkage_id, observation_id, exposure_id, probability, weight, residual_ra, residual_dec, made_in, ended_in
)
VALUES (1, 1, 1, 0.75, 6, -0.36, 0, 13, NULL), (1, 3, 3, 1, 5, 0, 0, 13, NULL), (2, 2, 2, 1, 9, 0, 0, 13, 12),
       (1, 2, 2, 1, 4, 0.36, 0, 12, NULL), (4, 5, 1, 1, 5, 0, 0, 13, 14), (4, 6, 2, 1, 5, 0, 0, 13, 14),
       (5, 4, 1, 0.5, 7, 0, 0, 13, NULL), (6, 7, 4, 1, 3, 0, 0, 13, NULL);
INSERT INTO ledger.rival_links (linkage_id, observation_id, probability, made_in) VALUES (3, 1, 0.25, 13);
INSERT INTO ledger.missed_detections (linkage_id, ra, "dec", exposure_id, detection_chance, weight, made_in)
VALUES (1, 0, 0, 4, 1 - exp(-2), -2, 12);

INSERT INTO ledger.belief_scores (
    linkage_id, prior, detections, misses, log_odds, belief, n_observations, n_misses, made_in, ended_in
)
SELECT id, prior, seen, missed, prior + seen + missed, 1 / (1 + exp(-(prior + seen + missed)::float8)), n, m, made, ended
FROM (VALUES (1, -10, 11, 0, 2, 0, 13, 12), (1, -10, 15, -2, 3, 1, 12, NULL), (2, -8, 9, 0, 1, 0, 13, 12),
             (3, 20, 0, 0, 0, 0, 13, NULL), (4, -9, 10, 0, 2, 0, 13, 12), (4, -9, 10, -6, 2, 2, 12, 14),
             (5, -8, 7, 0, 1, 0, 13, NULL), (6, 20, 3, 0, 1, 0, 13, NULL)
) v (id, prior, seen, missed, n, m, made, ended);

INSERT INTO ledger.events (made_in, type, linkage_id, other_linkage_id, observations, reason)
VALUES (13, 'born', 1, NULL, 2, NULL), (13, 'born', 2, NULL, 1, NULL), (13, 'born', 4, NULL, 2, NULL),
       (12, 'merged', 2, 1, 1, 'one star explains both'), (14, 'culled', 4, NULL, 2, 'belief fell to 0.007');
INSERT INTO ledger.backlog (job, exposure_id) VALUES ('score', 1), ('score', 1), ('score', 2);

-- Two exposures came as a sequence of frames, the earlier with no zero point. A cutout counts up from its first byte.
INSERT INTO ledger.frames (
    exposure_id, file_id, extension, camera, width, height, seconds, pixel_scale, fwhm, star_trail, sky, noise,
    zero_point, limit_instrumental_mag, false_density, flattening, sequence_id, stacked
)
SELECT id, 1, 0, 'CCD 1', 640, 480, 2, 1.5, 4, 30, 900, 17, zero_point, -2, 5, 'median', 3, true
FROM (VALUES (1, 22), (3, NULL)) v (id, zero_point);
INSERT INTO ledger.spots (
    observation_id, x, y, instrumental_mag, snr, quality, trail_length, trail_angle, saturated, event_score,
    cutout_binning, cutout
)
VALUES (1, 100.25, 200.5, -6.5, 42, 5, 12, 75, false, NULL, 1, '\x000102030405060708'),
       (3, 300, 400, -3.25, 4.5, 2, 0, NULL, true, 9, 2, '\x0a0b0c0d');
INSERT INTO ledger.frame_tracks (
    made_in, sequence_id, data_support, trail_support, temperature_support, direction_support, observation_ids
)
VALUES (11, 3, 8, 1, 2, 0.5, '{3,1}');
INSERT INTO ledger.suspect_pixels (camera, x, y, frames, last_mjd) VALUES ('CCD 1', 17, 4, 2, 60002.5);
