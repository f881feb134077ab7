-- The views of particles near a small body.

CREATE VIEW skyledger.particles AS
SELECT s.source, f.body, s.belief, s.epoch_mjd, f.x, f.y, f.z, f.vx, f.vy, f.vz, f.position_err, f.velocity_err,
       f.area_to_mass, f.area_to_mass_err, f.fate, f.falling_probability, f.escaping_probability,
       f.launch_probability, f.launch_mjd, f.launch_time_err, f.launch_lon, f.launch_lat, f.launch_place_err,
       f.launch_speed, j.ejection_id, j.probability AS ejection_probability, s.mag, s.band, s.variability,
       l.arc_days, s.n_observations, s.n_misses, s.linkage_id
FROM skyledger.sources s
JOIN ledger.particle_fits f ON f.linkage_id = s.linkage_id
LEFT JOIN ledger.linkages l ON l.id = s.linkage_id
LEFT JOIN ledger.ejected j ON j.linkage_id = s.linkage_id;
COMMENT ON VIEW skyledger.particles IS
    'A source near a small body: its state from the body''s centre on ICRS axes, its launch and its fate.';
COMMENT ON COLUMN skyledger.particles.epoch_mjd IS
    'The time of its state, which is that of its last observation (MJD, UTC). [d] {time.epoch}';
COMMENT ON COLUMN skyledger.particles.ejection_id IS 'The ejection that launched it; null if none. {meta.id.assoc}';
COMMENT ON COLUMN skyledger.particles.ejection_probability IS
    'That it belongs to that ejection, if both are real. {stat.probability}';
COMMENT ON COLUMN skyledger.particles.mag IS
    'Mean magnitude in its best-observed band, at a range of 1 km and zero phase. [mag] {phot.mag}';

CREATE VIEW skyledger.ejections AS
SELECT e.id AS ejection_id, e.body, e.mjd_utc AS mjd, ledger.mjd_time(e.mjd_utc) AS launch_time, e.time_err, e.lon,
       e.lat, e.place_err, e.probability,
       (SELECT count(*)::integer FROM skyledger.particles WHERE ejection_id = e.id) AS n_particles,
       made.number AS revision
FROM ledger.ejections e
LEFT JOIN ledger.revisions made ON made.id = e.made_in
WHERE e.ended_in IS NULL;
COMMENT ON VIEW skyledger.ejections IS 'Particles that left one site of a small body at one time. Only current ones.';
COMMENT ON COLUMN skyledger.ejections.launch_time IS 'When it happened, to the second. {time.epoch}';
COMMENT ON COLUMN skyledger.ejections.n_particles IS 'Number of its rows in the view particles. {meta.number}';
COMMENT ON COLUMN skyledger.ejections.revision IS 'The revision that found it.';
