-- name: placed
-- It heads each of the statements below that reads it.
WITH placed AS NOT MATERIALIZED (
    SELECT * FROM ledger.exposures WHERE lower(body) <> 'earth' AND num_nulls(observer_km, sun_km) = 0
)

-- name: reels
SELECT lower(body) AS body, id, mjd_utc, detections FROM placed ORDER BY mjd_utc, id;

-- name: looks
SELECT id, mjd_utc, site, observer_km || sun_km AS vantage_km
FROM placed WHERE id = ANY (%(ids)s::int[]) AND lower(body) = %(body)s
ORDER BY mjd_utc, id;

-- name: around
SELECT DISTINCT near.id
FROM unnest(%(times)s::float8[]) AS asked (mjd), LATERAL (
    (SELECT id FROM placed WHERE lower(body) = %(body)s AND mjd_utc <= mjd AND mjd_utc >= mjd - %(days)s
     ORDER BY mjd_utc DESC LIMIT 2)
    UNION ALL
    (SELECT id FROM placed WHERE lower(body) = %(body)s AND mjd_utc > mjd AND mjd_utc <= mjd + %(days)s
     ORDER BY mjd_utc LIMIT 2)
) AS near;

-- name: frames
SELECT id AS exposure_id, name, mjd_utc AS mjd, ra, "dec", radius, corners, detections, observer_km, sun_km
FROM ledger.exposures WHERE id = ANY (%(ids)s::int[])
ORDER BY mjd_utc, id;

-- name: sightings
-- Of a crowded frame, the particles go first and then the brightest. Each OFFSET 0 keeps a probe from becoming a scan.
SELECT wanted.place - 1 AS frame, seen.*
FROM unnest(%(ids)s::int[]) WITH ORDINALITY AS wanted (id, place), LATERAL (
    SELECT o.ra, o."dec", coalesce(held.source, 0) AS source
    FROM ledger.observations o
    LEFT JOIN LATERAL (
        SELECT l.kind, (
            SELECT id FROM ledger.sources WHERE linkage_id = l.id AND merged_into IS NULL AND l.kind = 'particle'
        ) AS source
        FROM ledger.links k JOIN ledger.linkages l ON l.id = k.linkage_id
        WHERE k.observation_id = o.id AND k.ended_in IS NULL
        OFFSET 0
    ) AS held ON true
    WHERE o.exposure_id = wanted.id AND held.kind IS DISTINCT FROM 'star'
    ORDER BY held.source IS NULL, o.mag, o.id
    LIMIT %(most)s
) AS seen
ORDER BY frame;
