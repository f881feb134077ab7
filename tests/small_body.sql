-- Adds to small_catalog.sql a camera and particles at Bennu, on circular orbits so that all has a closed form.
--
--   Exposures 101 to 160, "nav 0" to "nav 59", ten minutes apart from MJD 60010. The last ten are only planned.
--   The camera circles at 2 km in the xy plane, from +x. The Sun is at +y.
--   L11  SKY11  circles at 500 m in the yz plane, from +y toward +z; seen in frames 0 to 29; of ejection 1
--   L12  SKY12  at rest 400 m above the centre on +z, so it falls; seen in frame 29; of ejection 1
--   L13  SKY13  a star, seen in every frame
--   Each frame also has a false detection, 10 degrees south of the body. Ejection 2 has ended.

CREATE TEMPORARY TABLE moments AS
SELECT n, 60010 + n / 144.0::float8 AS mjd, 600 * n * sqrt(4.89045 / 2000 ^ 3) AS camera,
       600 * n * sqrt(4.89045 / 500 ^ 3) AS particle
FROM generate_series(0, 59) n;

CREATE TEMPORARY TABLE sights AS
SELECT id + n AS id, n, mjd, linkage, mod((atan2d(y, x) + 360)::numeric, 360)::float8 AS ra,
       atan2d(z, sqrt(x ^ 2 + y ^ 2)) AS de
FROM moments, LATERAL (VALUES
    (1000, 11, -2000 * cos(camera), 500 * cos(particle) - 2000 * sin(camera), 500 * sin(particle), n < 30),
    (2000, 12, -2000 * cos(camera), -2000 * sin(camera), 400, n = 29),
    (3000, 13, -1, -0.2, 0.2, n < 50),
    (4000, NULL, -cos(camera), -sin(camera), -tand(10), n < 50)
) v (id, linkage, x, y, z, seen)
WHERE seen;

INSERT INTO ledger.sites (code) VALUES ('500') ON CONFLICT DO NOTHING;
INSERT INTO ledger.exposures (
    id, made_in, name, mjd_utc, site, band, ra, "dec", radius, area, footprint_inferred, depth_inferred,
    counts_misses, detections, body, observer_km, sun_km
)
SELECT 101 + n, 11, 'nav ' || n, mjd, '500', '', 180 + degrees(camera), 0, 20, 1244, false, false, true,
       (SELECT count(*) FROM sights WHERE n = m.n), 'Bennu', ARRAY[2 * cos(camera), 2 * sin(camera), 0], '{0,1.5e8,0}'
FROM moments m;
INSERT INTO ledger.observations (id, cell, mjd_utc, ra, "dec", exposure_id, file_id, mag)
SELECT id, 0, mjd, ra, de, 101 + n, 1, 7 FROM sights;

INSERT INTO ledger.linkages (
    id, made_in, kind, status, imported, epoch_mjd, ra, "dec", mag, band, arc_days, state, covariance
)
SELECT id, 13, 'particle', 'current', false, mjd, mod((atan2d(y, 0) + 360)::numeric, 360), atan2d(z, abs(y)), 5, '',
       arc, ARRAY[0, y, z, 0, vy, vz, 0],
       ARRAY(  -- Errors of 0.1, 0.2 and 0.2 m, of 0.1 mm/s, and of 0.001 m2/kg.
           SELECT CASE WHEN k % 8 = 0 THEN ('{0.01,0.04,0.04,1e-8,1e-8,1e-8,1e-6}'::float8[])[k / 8 + 1] ELSE 0 END
           FROM generate_series(0, 48) k
       )
FROM moments, sqrt(4.89045 / 500) AS speed, LATERAL (VALUES
    (11, 29 / 144.0, 500 * cos(particle), 500 * sin(particle), -speed * sin(particle), speed * cos(particle)),
    (12, 0, 0, 400, 0, 0)
) v (id, arc, y, z, vy, vz)
WHERE n = 29;
INSERT INTO ledger.linkages (id, made_in, kind, status, imported, epoch_mjd, ra, "dec", state, covariance)
SELECT 13, 13, 'star', 'current', false, mjd, ra, de, ARRAY[radians(ra), radians(de), 0, 0, 0],
       (SELECT covariance FROM ledger.linkages WHERE id = 1)
FROM sights WHERE id = 3000;
INSERT INTO ledger.star_fits (linkage_id, model_order, ra_err, dec_err) VALUES (13, 0, 1, 1);
INSERT INTO ledger.particle_fits (
    linkage_id, body, x, y, z, vx, vy, vz, position_err, velocity_err, area_to_mass, area_to_mass_err, fate,
    falling_probability, escaping_probability, launch_probability, launch_mjd, launch_time_err, launch_lon,
    launch_lat, launch_place_err, launch_speed
)
SELECT id, 'bennu', state[1], state[2], state[3], state[4], state[5], state[6], 0.3, 0.00017, 0, 0.001, fate, falling,
       0, launched, launch, 40 * one, 75 * one, -20 * one, 2 * one, 0.125 * one
FROM ledger.linkages JOIN (VALUES
    (11, 'bound', 0.25, 0, NULL, NULL), (12, 'falling', 1, 1, 60010.1701, 1)
) v (id, fate, falling, launched, launch, one) USING (id);
INSERT INTO ledger.magnitudes (linkage_id, band, mag, mag_err, observations) VALUES (11, '', 5, 0.125, 30);
INSERT INTO ledger.sources (id, made_in, linkage_id) SELECT id, 13, id FROM generate_series(11, 13) id;

INSERT INTO ledger.links (linkage_id, observation_id, exposure_id, probability, weight, residual_ra, residual_dec, made_in)
SELECT linkage, id, 101 + n, 1, 4, 0, 0, 13 FROM sights WHERE linkage IS NOT NULL;
INSERT INTO ledger.belief_scores (
    linkage_id, prior, detections, misses, log_odds, belief, n_observations, n_misses, made_in
)
SELECT linkage, 0, 4 * count(*), 0, 4 * count(*), 1 / (1 + exp(-4 * count(*)::float8)), count(*), 0, 13
FROM sights WHERE linkage IS NOT NULL GROUP BY linkage;

INSERT INTO ledger.ejections (id, made_in, ended_in, body, mjd_utc, time_err, lon, lat, place_err, probability)
VALUES (1, 13, NULL, 'bennu', 60010.125, 30, 74, -21, 1.5, 0.875), (2, 13, 14, 'bennu', 60010, 30, 0, 0, 1, 0.5);
INSERT INTO ledger.ejected (linkage_id, ejection_id, probability) VALUES (11, 1, 0.5), (12, 1, 0.75);

DROP TABLE moments, sights;
