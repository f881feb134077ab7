-- name: exposures
SELECT id, mjd_utc, site, band, ra, "dec", radius, area, limit_mag, counts_misses, detections,
    coalesce(longitude, 0) AS longitude, coalesce(rho_cos, 0) AS rho_cos, coalesce(rho_sin, 0) AS rho_sin,
    CASE WHEN body = 'earth' THEN observer_km ELSE '{0,0,0}' END AS geocentric_km,
    CASE WHEN num_nulls(observer_km, sun_km) = 0 THEN body END AS body,
    coalesce(observer_km, '{0,0,0}') || coalesce(sun_km, '{0,0,0}') AS vantage_km
FROM ledger.exposures JOIN unnest(%(ids)s::int[]) AS wanted (id) USING (id)
JOIN ledger.sites ON sites.code = exposures.site
WHERE detections > 0
ORDER BY id;

-- name: corners
SELECT id, corners[n] AS ra, corners[n + 1] AS "dec"
FROM ledger.exposures JOIN unnest(%(ids)s::int[]) AS wanted (id) USING (id),
    generate_series(1, cardinality(corners), 2) AS n
WHERE corners IS NOT NULL
ORDER BY id, n;

-- name: rates
SELECT exposure_id, false_density, fixed_density, moving_density, efficiency
FROM ledger.exposure_rates JOIN unnest(%(ids)s::int[]) AS wanted (exposure_id) USING (exposure_id);

-- name: traffic
SELECT exposure_id, density, drift, spread
FROM ledger.traffic JOIN unnest(%(ids)s::int[]) AS wanted (exposure_id) USING (exposure_id);

-- name: instruments
SELECT place - 1 AS place, sample, sigma, error_scale, tail, rolloff, false_mags, all_mags
FROM ledger.instruments
JOIN unnest(%(sites)s::text[], %(bands)s::text[]) WITH ORDINALITY AS wanted (site, band, place) USING (site, band);

-- name: linkages
SELECT linkages.id,
    array_position(%(kinds)s::text[], linkages.kind) - 1 AS kind,
    known.mag AS known_mag,
    array_position(%(bands)s::text[], coalesce(known.band, '')) - 1 AS known_band,
    linkages.since_mjd,
    scores.prior,
    scores.n_observations
FROM ledger.linkages
JOIN unnest(%(ids)s::bigint[]) AS wanted (id) USING (id)
JOIN ledger.belief_scores AS scores ON scores.linkage_id = linkages.id AND scores.ended_in IS NULL
LEFT JOIN ledger.known_objects AS known ON known.linkage_id = linkages.id
WHERE linkages.ended_in IS NULL
ORDER BY linkages.id;

-- name: states
SELECT id, epoch_mjd, state, covariance
FROM ledger.linkages JOIN unnest(%(ids)s::bigint[]) AS wanted (id) USING (id);

-- name: known_states
SELECT linkage_id AS id, epoch_mjd, state, covariance
FROM ledger.known_objects JOIN unnest(%(ids)s::bigint[]) AS wanted (linkage_id) USING (linkage_id);

-- name: living
SELECT id FROM ledger.linkages
WHERE kind = %(kind)s AND ended_in IS NULL AND epoch_mjd BETWEEN %(first)s AND %(last)s
ORDER BY id;
