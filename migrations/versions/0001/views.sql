-- What users read. A column shown unchanged inherits its comment; the others get theirs here.
-- Lookups are LEFT JOINs on unique keys, which the planner drops when none of their columns is asked for.

CREATE FUNCTION ledger.mjd_time(mjd_utc float8) RETURNS timestamptz LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN to_timestamp(round((mjd_utc - 40587) * 86400));  -- MJD 40587 is 1970-01-01.
COMMENT ON FUNCTION ledger.mjd_time IS 'A modified Julian date as a time, to the second.';

CREATE VIEW skyledger.revisions AS
SELECT number, job, started_at, committed_at, summary, settings FROM ledger.revisions;
COMMENT ON VIEW skyledger.revisions IS 'One committed job, with its settings and counts of what it changed.';

CREATE VIEW skyledger.exposures AS
SELECT e.id AS exposure_id, e.name AS exposure, e.mjd_utc AS mjd, e.site, e.band, e.ra, e."dec", e.radius,
       e.corners, e.area, e.limit_mag, e.detections, e.footprint_inferred, e.depth_inferred, e.counts_misses,
       rates.efficiency, rates.false_density, made.number AS revision, e.body, e.observer_km[1] AS observer_x,
       e.observer_km[2] AS observer_y, e.observer_km[3] AS observer_z, e.sun_km[1] AS sun_x, e.sun_km[2] AS sun_y,
       e.sun_km[3] AS sun_z
FROM ledger.exposures e
LEFT JOIN ledger.exposure_rates rates ON rates.exposure_id = e.id
LEFT JOIN ledger.revisions made ON made.id = e.made_in;
COMMENT ON VIEW skyledger.exposures IS 'One look at the sky, with what the jobs have learned about it.';
COMMENT ON COLUMN skyledger.exposures.revision IS 'The revision that loaded it.';
COMMENT ON COLUMN skyledger.exposures.observer_x IS 'The camera''s x from that body (ICRS axes). [km] {pos.cartesian.x}';
COMMENT ON COLUMN skyledger.exposures.observer_y IS 'The camera''s y from that body (ICRS axes). [km] {pos.cartesian.y}';
COMMENT ON COLUMN skyledger.exposures.observer_z IS 'The camera''s z from that body (ICRS axes). [km] {pos.cartesian.z}';
COMMENT ON COLUMN skyledger.exposures.sun_x IS 'The Sun''s x from that body (ICRS axes). [km] {pos.cartesian.x}';
COMMENT ON COLUMN skyledger.exposures.sun_y IS 'The Sun''s y from that body (ICRS axes). [km] {pos.cartesian.y}';
COMMENT ON COLUMN skyledger.exposures.sun_z IS 'The Sun''s z from that body (ICRS axes). [km] {pos.cartesian.z}';

CREATE VIEW skyledger.observations AS
SELECT coalesce(o.name, o.id::text) AS observation, o.mjd_utc AS mjd, o.ra, o."dec", o.sigma_ra, o.sigma_dec,
       o.corr, o.mag, o.mag_err, e.band, e.site, e.name AS exposure, o.label, o.extra, f.name AS file,
       o.id AS observation_id, o.exposure_id
FROM ledger.observations o
LEFT JOIN ledger.exposures e ON e.id = o.exposure_id
LEFT JOIN ledger.files f ON f.id = o.file_id;
COMMENT ON VIEW skyledger.observations IS 'One detection, as it was loaded.';
COMMENT ON COLUMN skyledger.observations.observation IS
    'The user''s id for the detection; observation_id where it came without one. {meta.id}';

CREATE VIEW skyledger.unexplained AS
SELECT * FROM skyledger.observations o
WHERE NOT EXISTS (SELECT FROM ledger.links WHERE observation_id = o.observation_id AND ended_in IS NULL);
COMMENT ON VIEW skyledger.unexplained IS 'A detection that no linkage holds.';

CREATE VIEW skyledger.rejected_rows AS
SELECT f.name AS file, r.line, r.reason, r.content, made.number AS revision
FROM ledger.rejected_rows r
LEFT JOIN ledger.files f ON f.id = r.file_id
LEFT JOIN ledger.revisions made ON made.id = f.made_in;
COMMENT ON VIEW skyledger.rejected_rows IS 'A row of a file that was set aside, and why.';
COMMENT ON COLUMN skyledger.rejected_rows.revision IS 'The revision that read the file.';

CREATE VIEW skyledger.linkages AS
SELECT coalesce('SKY' || s.id::text, 'L' || l.id::text) AS source,
       ARRAY(
           SELECT n.name FROM ledger.sources bearer JOIN ledger.source_names n ON n.source_id = bearer.id
           WHERE bearer.linkage_id = l.id ORDER BY n.name
       ) AS names,
       l.kind, l.status,
       CASE WHEN NOT l.imported THEN 'new' WHEN b.n_observations > 0 THEN 'old_linked' ELSE 'old_unlinked' END
           AS origin,
       b.belief, b.log_odds, l.ra, l."dec", l.epoch_mjd, l.mag, l.band, l.variability, b.n_observations,
       b.n_misses, s.id AS source_number, l.id AS linkage_id
FROM ledger.linkages l
LEFT JOIN ledger.sources s ON s.linkage_id = l.id AND s.merged_into IS NULL
LEFT JOIN ledger.belief_scores b ON b.linkage_id = l.id AND b.ended_in IS NULL;
COMMENT ON VIEW skyledger.linkages IS
    'Every hypothesis that some observations are one object: the sources, the doubtful, merged and culled.';
COMMENT ON COLUMN skyledger.linkages.source IS
    'The source''s id, such as SKY12; for a linkage that has none, its own, such as L34. {meta.id;meta.main}';
COMMENT ON COLUMN skyledger.linkages.names IS
    'Its names, with those of every source that was merged into it. {meta.id}';
COMMENT ON COLUMN skyledger.linkages.origin IS
    'new if found here; if imported, old_linked with observations and old_unlinked without. {meta.code}';
COMMENT ON COLUMN skyledger.linkages.source_number IS 'The number in the source''s id. {meta.id}';
COMMENT ON COLUMN skyledger.linkages.linkage_id IS
    'Id of the linkage: the indexed key between the views. {meta.id.assoc}';

CREATE VIEW skyledger.sources AS
SELECT source, names, kind, origin, belief, log_odds, ra, "dec", epoch_mjd, mag, band, variability,
       n_observations, n_misses, source_number, linkage_id
FROM skyledger.linkages
WHERE status = 'current' AND source_number IS NOT NULL;
COMMENT ON VIEW skyledger.sources IS
    'A current object that was imported, or whose belief has reached 0.5. '
    'A particle''s ra and dec are its direction from its body''s centre, and no place on the sky.';
COMMENT ON COLUMN skyledger.sources.source IS 'The source''s id, such as SKY12. {meta.id;meta.main}';

CREATE VIEW skyledger.stars AS
SELECT s.source, s.names, s.origin, s.belief, s.ra, s."dec", s.epoch_mjd, f.ra_err, f.dec_err, f.model_order,
       f.pmra, f.pmdec, f.pmra_err, f.pmdec_err, f.parallax, f.parallax_err, s.mag, s.band, s.variability,
       s.n_observations, s.n_misses, s.linkage_id
FROM skyledger.sources s
JOIN ledger.star_fits f ON f.linkage_id = s.linkage_id;
COMMENT ON VIEW skyledger.stars IS 'A source that is a star, with its fit. What the data do not support is null.';

CREATE VIEW skyledger.hazards AS
SELECT l.source, l.belief, h.moid,
       l.belief * h.neo_probability AS neo_probability,
       l.belief * h.pha_probability AS pha_probability,
       l.belief * h.approach_probability AS approach_probability,
       ledger.mjd_time(h.approach_mjd) AS approach_time, h.approach_distance,
       l.belief * h.impact_probability AS impact_probability,
       ledger.mjd_time(h.impact_mjd) AS impact_time,
       ledger.mjd_time(h.first_mjd) AS window_start, ledger.mjd_time(h.first_mjd + h.window_days) AS window_end,
       h.draws, h.linkage_id
FROM ledger.hazards h
JOIN skyledger.linkages l ON l.linkage_id = h.linkage_id
WHERE l.status = 'current';
COMMENT ON VIEW skyledger.hazards IS 'What a current linkage, source or not, may do to the Earth.';
COMMENT ON COLUMN skyledger.hazards.neo_probability IS
    'That it is real and near-Earth: bound, with its perihelion inside 1.3 au. {stat.probability}';
COMMENT ON COLUMN skyledger.hazards.pha_probability IS
    'That it is real and potentially hazardous: near-Earth, MOID <= 0.05 au and H <= 22. {stat.probability}';
COMMENT ON COLUMN skyledger.hazards.approach_probability IS
    'That it is real and comes within 0.05 au of the Earth in the window. {stat.probability}';
COMMENT ON COLUMN skyledger.hazards.approach_time IS
    'When the fitted orbit is nearest the Earth in the window; null beyond 0.05 au. {time.epoch}';
COMMENT ON COLUMN skyledger.hazards.impact_probability IS
    'That it is real and hits the Earth in the window. {stat.probability}';
COMMENT ON COLUMN skyledger.hazards.impact_time IS
    'The median time of the draws that reach the ground; null if none does. {time.epoch}';
COMMENT ON COLUMN skyledger.hazards.window_start IS
    'Its last observation, or the epoch of an import without any. {time.start}';
COMMENT ON COLUMN skyledger.hazards.window_end IS 'The end of the search for approaches and impacts. {time.end}';

CREATE VIEW skyledger.asteroids AS
SELECT s.source, s.names, s.origin, s.belief, s.epoch_mjd, f.a, f.e, f.i, f.node, f.peri, f.mean_anomaly, f.q,
       f.perihelion_mjd, f.q_err, f.e_err, f.i_err, f.h, f.slope, f.slope_err, s.variability, l.arc_days,
       s.n_observations, s.n_misses, z.moid, z.neo_probability, z.pha_probability, z.approach_probability,
       z.approach_time, z.approach_distance, z.impact_probability, z.impact_time, s.linkage_id
FROM skyledger.sources s
JOIN ledger.asteroid_fits f ON f.linkage_id = s.linkage_id
LEFT JOIN ledger.linkages l ON l.id = s.linkage_id
LEFT JOIN skyledger.hazards z ON z.linkage_id = s.linkage_id;
COMMENT ON VIEW skyledger.asteroids IS
    'A source that orbits the Sun: osculating elements on the ecliptic of J2000, and its hazard once assessed.';
COMMENT ON COLUMN skyledger.asteroids.epoch_mjd IS 'Epoch of the elements (MJD, TDB). [d] {time.epoch}';

CREATE VIEW skyledger.satellites AS
SELECT s.source, s.names, s.origin, NOT l.imported AS uncorrelated, s.belief, s.epoch_mjd, f.a, f.e, f.i, f.node,
       f.peri, f.mean_anomaly, f.period, f.perigee, f.apogee, f.longitude, f.a_err, f.position_err, f.area_to_mass,
       f.area_to_mass_err, s.mag, s.band, s.variability, l.arc_days, l.since_mjd, s.n_observations, s.n_misses,
       s.linkage_id
FROM skyledger.sources s
JOIN ledger.satellite_fits f ON f.linkage_id = s.linkage_id
LEFT JOIN ledger.linkages l ON l.id = s.linkage_id;
COMMENT ON VIEW skyledger.satellites IS
    'A source that orbits the Earth: osculating elements on the equator of J2000.';
COMMENT ON COLUMN skyledger.satellites.uncorrelated IS 'Whether no imported element set accounts for it. {meta.code}';
COMMENT ON COLUMN skyledger.satellites.epoch_mjd IS 'Epoch of the elements (MJD, TDB). [d] {time.epoch}';
COMMENT ON COLUMN skyledger.satellites.mag IS
    'Mean magnitude in its best-observed band, at a range of 36,000 km and full phase. [mag] {phot.mag}';

CREATE VIEW skyledger.movers AS
SELECT s.source, s.belief, s.epoch_mjd, s.ra, s."dec", f.ra_err, f.dec_err, f.rate_ra, f.rate_dec, f.rate_ra_err,
       f.rate_dec_err, f.acceleration_ra, f.acceleration_dec, s.mag, s.band, l.arc_days, s.n_observations,
       s.n_misses, s.linkage_id
FROM skyledger.linkages s
JOIN ledger.mover_fits f ON f.linkage_id = s.linkage_id
LEFT JOIN ledger.linkages l ON l.id = s.linkage_id
WHERE s.status = 'current';
COMMENT ON VIEW skyledger.movers IS 'A current track of one night that has no orbit, whether a source or not.';
COMMENT ON COLUMN skyledger.movers.epoch_mjd IS 'The middle of the track (MJD, UTC). [d] {time.epoch}';
COMMENT ON COLUMN skyledger.movers.mag IS 'Mean magnitude in its best-observed band. [mag] {phot.mag}';

CREATE VIEW skyledger.clusters AS
SELECT c.id AS cluster_id, c.method, l.source, l.kind, l.status, c.mjd_utc AS mjd, c.ra, c."dec", c.sigma,
       c.rate_ra, c.rate_dec, c.rate_sigma, cardinality(c.observation_ids) AS n_observations, c.observation_ids,
       made.number AS revision, c.linkage_id
FROM ledger.clusters c
LEFT JOIN skyledger.linkages l ON l.linkage_id = c.linkage_id
LEFT JOIN ledger.revisions made ON made.id = c.made_in;
COMMENT ON VIEW skyledger.clusters IS
    'Observations that started a linkage, as they were then: a tracklet of one night, or a star''s cluster.';
COMMENT ON COLUMN skyledger.clusters.source IS
    'The linkage that it started; source_of gives what that has become. {meta.id.assoc}';
COMMENT ON COLUMN skyledger.clusters.n_observations IS 'Number of its observations. {meta.number}';
COMMENT ON COLUMN skyledger.clusters.revision IS 'The revision that formed it.';

CREATE VIEW skyledger.links AS
SELECT o.observation, l.source, l.kind, k.probability, l.belief, o.mjd, o.ra, o."dec", o.mag, o.mag_err, o.band,
       o.site, o.exposure, k.weight, k.residual_ra, k.residual_dec, k.residual_mag, k.rivalry,
       made.number AS revision, k.linkage_id, k.observation_id, k.exposure_id
FROM ledger.links k
LEFT JOIN skyledger.observations o ON o.observation_id = k.observation_id
LEFT JOIN skyledger.linkages l ON l.linkage_id = k.linkage_id
LEFT JOIN ledger.revisions made ON made.id = k.made_in
WHERE k.ended_in IS NULL;
COMMENT ON VIEW skyledger.links IS 'An observation in the object that holds it now, with its residuals.';
COMMENT ON COLUMN skyledger.links.revision IS 'The revision that made the link.';

CREATE VIEW skyledger.rival_links AS
SELECT o.observation, l.source, l.kind, r.probability, l.belief, r.linkage_id, r.observation_id
FROM ledger.rival_links r
LEFT JOIN skyledger.observations o ON o.observation_id = r.observation_id
LEFT JOIN skyledger.linkages l ON l.linkage_id = r.linkage_id
WHERE r.ended_in IS NULL;
COMMENT ON VIEW skyledger.rival_links IS 'A current runner-up explanation of an observation.';

CREATE VIEW skyledger.misses AS
SELECT l.source, e.exposure, e.mjd, m.ra, m."dec", e.band, e.site, e.limit_mag, m.detection_chance, m.weight,
       made.number AS revision, m.linkage_id, m.exposure_id
FROM ledger.missed_detections m
LEFT JOIN skyledger.exposures e ON e.exposure_id = m.exposure_id
LEFT JOIN skyledger.linkages l ON l.linkage_id = m.linkage_id
LEFT JOIN ledger.revisions made ON made.id = m.made_in
WHERE m.ended_in IS NULL;
COMMENT ON VIEW skyledger.misses IS 'An exposure where an object should have shown and did not.';
COMMENT ON COLUMN skyledger.misses.revision IS 'The revision that recorded the miss.';

CREATE VIEW skyledger.belief_history AS
SELECT l.source, made.number AS revision, ended.number AS until_revision, made.job, made.committed_at, b.belief,
       b.log_odds, b.prior, b.detections, b.misses, b.n_observations, b.n_misses, b.linkage_id
FROM ledger.belief_scores b
LEFT JOIN skyledger.linkages l ON l.linkage_id = b.linkage_id
LEFT JOIN ledger.revisions made ON made.id = b.made_in
LEFT JOIN ledger.revisions ended ON ended.id = b.ended_in
WHERE b.ended_in IS NULL OR b.ended_in IS NOT NULL;  -- So that one linkage is found through the two partial indexes.
COMMENT ON VIEW skyledger.belief_history IS 'An object''s belief, and its parts, from one revision to another.';
COMMENT ON COLUMN skyledger.belief_history.revision IS 'The revision that gave this score.';
COMMENT ON COLUMN skyledger.belief_history.until_revision IS 'The revision that ended it; null while it holds.';

CREATE VIEW skyledger.events AS
SELECT e.id AS event_id, made.number AS revision, made.job, made.committed_at, l.source, e.type,
       other.source AS other_source, e.observations, e.reason, e.linkage_id
FROM ledger.events e
LEFT JOIN skyledger.linkages l ON l.linkage_id = e.linkage_id
LEFT JOIN skyledger.linkages other ON other.linkage_id = e.other_linkage_id
LEFT JOIN ledger.revisions made ON made.id = e.made_in;
COMMENT ON VIEW skyledger.events IS 'One thing that a revision did to an object.';
COMMENT ON COLUMN skyledger.events.revision IS 'The revision that did it.';
COMMENT ON COLUMN skyledger.events.other_source IS 'What it was merged into, or split from. {meta.id.assoc}';
