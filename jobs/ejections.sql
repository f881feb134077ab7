-- name: days
-- A launch near midnight may belong to an ejection of the day before or after.
SELECT DISTINCT body, floor(mjd + hours / 24) AS day
FROM (
    SELECT body, launch_mjd FROM {fits} WHERE linkage_id = ANY (%(ids)s::bigint[])
    UNION ALL
    SELECT body, mjd_utc FROM ledger.ejected JOIN ledger.ejections ON ejections.id = ejection_id
    WHERE linkage_id = ANY (%(ids)s::bigint[])
) AS changed (body, mjd), unnest(ARRAY[-1, 1]::float8[]) AS hours
WHERE mjd IS NOT NULL
ORDER BY 1, 2;

-- name: launches
SELECT f.linkage_id, launch_mjd, launch_time_err, launch_lon, launch_lat, launch_place_err, ejection_id
FROM {fits} AS f
JOIN ledger.belief_scores AS b ON b.linkage_id = f.linkage_id AND b.ended_in IS NULL
JOIN ledger.linkages AS l ON l.id = f.linkage_id AND l.ended_in IS NULL
LEFT JOIN ledger.ejected ON ejected.linkage_id = f.linkage_id
WHERE body = %(body)s AND launch_mjd BETWEEN %(first)s AND %(last)s AND b.belief >= 0.5
ORDER BY f.linkage_id;

-- name: stored
SELECT id, mjd_utc, time_err FROM ledger.ejections
WHERE body = %(body)s AND mjd_utc >= %(day)s AND mjd_utc < %(day)s + 1 AND ended_in IS NULL
ORDER BY id;

-- name: members
SELECT linkage_id, ejection_id FROM ledger.ejected WHERE ejection_id = ANY (%(ids)s::int[]);

-- name: forget_members
DELETE FROM ledger.ejected WHERE ejection_id = ANY (%(ids)s::int[]) OR linkage_id = ANY (%(linkages)s::bigint[]);

-- name: end
UPDATE ledger.ejections SET ended_in = %(revision)s WHERE id = ANY (%(ids)s::int[]);

-- name: write
INSERT INTO ledger.ejections (id, made_in, body, mjd_utc, time_err, lon, lat, place_err, probability)
OVERRIDING SYSTEM VALUE
SELECT id, %(revision)s, %(body)s, mjd, time_err, lon, lat, place_err, probability
FROM unnest(
    %(ids)s::int[], %(mjd)s::float8[], %(time_err)s::float8[], %(lon)s::float8[], %(lat)s::float8[],
    %(place_err)s::float8[], %(probability)s::float8[]
) AS found (id, mjd, time_err, lon, lat, place_err, probability)
ON CONFLICT (id) DO UPDATE SET (mjd_utc, time_err, lon, lat, place_err, probability) = (
    excluded.mjd_utc, excluded.time_err, excluded.lon, excluded.lat, excluded.place_err, excluded.probability
);
