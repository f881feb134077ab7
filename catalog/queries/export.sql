-- name: links
SELECT observation, source, kind, probability, belief, mjd, ra, "dec"
FROM skyledger.links
ORDER BY observation_id;

-- name: sources
SELECT s.source, nullif(array_to_string(s.names, '|'), '') AS names, s.kind, s.origin, s.belief, s.log_odds,
       s.ra, s."dec", s.epoch_mjd, s.mag, s.band, s.variability, s.n_observations, s.n_misses,
       f.model_order, f.ra_err, f.dec_err, f.pmra, f.pmdec, f.pmra_err, f.pmdec_err, f.parallax, f.parallax_err
FROM skyledger.sources s
LEFT JOIN ledger.star_fits f USING (linkage_id)
ORDER BY s.source_number;

-- name: unexplained
SELECT observation, exposure, mjd, ra, "dec", sigma_ra, sigma_dec, corr, mag, mag_err, band, site, label
FROM skyledger.unexplained
ORDER BY observation_id;
