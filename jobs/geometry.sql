-- name: geometry
-- A row for each id, in their order. A spacecraft's astrometry from near the Earth counts as no geometry.
SELECT coalesce(body, '') AS body,
    coalesce(observer_km, '{NaN,NaN,NaN}') || coalesce(sun_km, '{NaN,NaN,NaN}') AS vantage_km
FROM unnest(%(ids)s::int[]) WITH ORDINALITY AS wanted (id, place)
LEFT JOIN ledger.exposures AS e ON e.id = wanted.id AND lower(e.body) IS DISTINCT FROM 'earth'
ORDER BY place;

-- name: filled
SELECT id FROM ledger.exposures WHERE id = ANY (%(ids)s::int[]) AND detections > 0;

-- name: park
INSERT INTO ledger.backlog (job, exposure_id)
SELECT %(job)s, id
FROM ledger.exposures
WHERE id = ANY (%(ids)s::int[]) AND num_nulls(observer_km, sun_km) = 0
  AND lower(body) <> 'earth' AND lower(body) <> ALL (%(bodies)s::text[])
EXCEPT
SELECT job, exposure_id FROM ledger.backlog WHERE job = %(job)s;

-- name: resume
DELETE FROM ledger.backlog AS b
USING ledger.exposures AS e
WHERE b.job = %(job)s AND e.id = b.exposure_id AND lower(e.body) = ANY (%(bodies)s::text[])
RETURNING e.id;

-- name: names
SELECT coalesce(name, 'MJD ' || mjd_utc) AS name FROM ledger.exposures WHERE id = ANY (%(ids)s::int[]) ORDER BY mjd_utc;

-- name: latest_if_none
SELECT id FROM ledger.exposures
WHERE detections > 0
    AND NOT EXISTS (SELECT FROM ledger.exposures WHERE detections > 0 AND sun_km IS NOT NULL)
    AND NOT EXISTS (SELECT FROM ledger.backlog WHERE job = 'propose' AND kind = %(kind)s)
ORDER BY id DESC
LIMIT 100;
