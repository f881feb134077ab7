-- name: evidence
-- Each OFFSET 0 keeps a probe of an index from becoming a scan.
SELECT v.*, coalesce(o.ra, m.ra) AS ra, coalesce(o."dec", m."dec") AS "dec", o.mag, o.mag_err, e.band, e.site,
       e.body, e.limit_mag, k.residual_ra, k.residual_dec
FROM skyledger.evidence('L' || %(linkage)s::bigint, %(as_of)s) AS v
LEFT JOIN ledger.exposures e ON e.id = v.exposure_id
LEFT JOIN LATERAL (SELECT * FROM ledger.observations WHERE id = v.observation_id OFFSET 0) AS o ON true
LEFT JOIN LATERAL (
    SELECT * FROM ledger.link_spans WHERE observation_id = v.observation_id AND held @> %(as_of)s::bigint OFFSET 0
) AS k ON true
LEFT JOIN LATERAL (
    SELECT * FROM ledger.miss_spans
    WHERE v.type = 'miss' AND linkage_id = v.linkage_id AND exposure_id = v.exposure_id AND held @> %(as_of)s::bigint
    OFFSET 0
) AS m ON true
ORDER BY v.mjd NULLS FIRST, v.exposure_id;

-- name: motions_near
-- The index gives neighbours in the plane of ra and dec, which is near enough for a comparison.
SELECT f.pmra, f.pmdec
FROM (
    SELECT id, status FROM ledger.linkages ORDER BY point(ra, "dec") <-> point(%(ra)s, %(dec)s) LIMIT %(limit)s
) AS near
JOIN ledger.star_fits f ON f.linkage_id = near.id
WHERE near.status = 'current' AND near.id <> %(linkage_id)s::bigint AND f.pmra IS NOT NULL;

-- name: observations_near
SELECT near.*, (SELECT source FROM skyledger.links WHERE observation_id = near.observation_id)
FROM (
    SELECT id AS observation_id, mjd_utc AS mjd, ra, "dec" FROM ledger.observations
    WHERE skyledger.sky_cone(ra, "dec", %(ra)s, %(dec)s, %(radius_deg)s) AND id <> %(observation_id)s::bigint
    ORDER BY skyledger.sky_sep(ra, "dec", %(ra)s, %(dec)s) LIMIT %(limit)s
) AS near;

-- name: spots
SELECT observation_id, mjd, snr, cutout_size FROM skyledger.spots
WHERE observation_id = ANY (%(observations)s::bigint[])
ORDER BY mjd, observation_id;
