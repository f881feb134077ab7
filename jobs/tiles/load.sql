-- name: observations
SELECT id, in_window.exposure_id, mjd_utc, ra, "dec", sigma_ra, sigma_dec, corr, mag, mag_err, linkage_id, archived
FROM in_window LEFT JOIN ledger.links ON links.observation_id = in_window.id AND links.ended_in IS NULL;

-- name: observations_by_id
SELECT id, exposure_id, mjd_utc, ra, "dec", sigma_ra, sigma_dec, corr, mag, mag_err
FROM ledger.observations JOIN unnest(%(ids)s::bigint[]) AS wanted (id) USING (id);

-- name: links
SELECT linkage_id, observation_id, probability, weight, rivalry, residual_ra, residual_dec, residual_mag, share, doubt
FROM ledger.links JOIN unnest(%(ids)s::bigint[]) AS wanted (linkage_id) USING (linkage_id)
WHERE ended_in IS NULL AND NOT archived;

-- name: misses
SELECT linkage_id, exposure_id, ra, "dec", detection_chance
FROM ledger.missed_detections JOIN unnest(%(ids)s::bigint[]) AS wanted (linkage_id) USING (linkage_id)
WHERE ended_in IS NULL AND NOT archived;

-- name: rivals
SELECT linkage_id, observation_id, probability
FROM ledger.rival_links JOIN unnest(%(ids)s::bigint[]) AS wanted (linkage_id) USING (linkage_id)
WHERE ended_in IS NULL;

-- name: directions
SELECT id, exposure_id, ra, "dec" FROM ledger.observations WHERE exposure_id = ANY (%(ids)s::int[]);
