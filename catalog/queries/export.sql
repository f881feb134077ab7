-- A column takes its unit, UCD and description from the one that it shows; an expression from its namesake in the view.

-- name: links
SELECT k.observation, k.source, k.kind, k.probability, k.belief, k.mjd, k.ra, k."dec", o.sigma_ra, o.sigma_dec, o.corr,
       k.mag, k.mag_err, nullif(k.band, '') AS band, k.site, k.exposure, o.label
FROM skyledger.links k
JOIN ledger.observations o ON o.id = k.observation_id
ORDER BY k.observation_id;

-- name: sources
-- A column of another kind than star bears the kind's name, as `a` is in au for one and in km for another.
SELECT s.source, nullif(array_to_string(s.names, '|'), '') AS names, s.kind, s.origin, s.belief, s.log_odds,
       s.ra, s."dec", s.epoch_mjd, s.mag, nullif(s.band, '') AS band, s.variability, s.n_observations, s.n_misses,
       f.model_order, f.ra_err, f.dec_err, f.pmra, f.pmdec, f.pmra_err, f.pmdec_err, f.parallax, f.parallax_err,
       m.rate_ra AS mover_rate_ra, m.rate_dec AS mover_rate_dec, m.rate_ra_err AS mover_rate_ra_err,
       m.rate_dec_err AS mover_rate_dec_err,
       a.a AS asteroid_a, a.e AS asteroid_e, a.i AS asteroid_i, a.node AS asteroid_node, a.peri AS asteroid_peri,
       a.mean_anomaly AS asteroid_mean_anomaly, a.q AS asteroid_q, a.perihelion_mjd AS asteroid_perihelion_mjd,
       a.h AS asteroid_h, a.slope AS asteroid_slope, z.moid AS asteroid_moid,
       t.a AS satellite_a, t.e AS satellite_e, t.i AS satellite_i, t.node AS satellite_node, t.peri AS satellite_peri,
       t.mean_anomaly AS satellite_mean_anomaly, t.area_to_mass AS satellite_area_to_mass,
       p.body AS particle_body, p.x AS particle_x, p.y AS particle_y, p.z AS particle_z, p.vx AS particle_vx,
       p.vy AS particle_vy, p.vz AS particle_vz, p.area_to_mass AS particle_area_to_mass, p.fate AS particle_fate
FROM skyledger.sources s
LEFT JOIN ledger.star_fits f USING (linkage_id)
LEFT JOIN ledger.mover_fits m USING (linkage_id)
LEFT JOIN ledger.asteroid_fits a USING (linkage_id)
LEFT JOIN ledger.hazards z USING (linkage_id)
LEFT JOIN ledger.satellite_fits t USING (linkage_id)
LEFT JOIN skyledger.particles p USING (linkage_id)
ORDER BY s.source_number;

-- name: unexplained
SELECT observation, exposure, mjd, ra, "dec", sigma_ra, sigma_dec, corr, mag, mag_err, nullif(band, '') AS band, site,
       label
FROM skyledger.unexplained
ORDER BY observation_id;
