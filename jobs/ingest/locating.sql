-- name: times
SELECT id, mjd_utc FROM ledger.exposures WHERE id = ANY (%(ids)s::int[]);

-- name: locate
WITH said AS (
    SELECT id, %(body)s::text AS body, ARRAY[x, y, z] AS observer_km, ARRAY[sx, sy, sz] AS sun_km
    FROM unnest(
        %(ids)s::int[], %(x)s::float8[], %(y)s::float8[], %(z)s::float8[],
        %(sx)s::float8[], %(sy)s::float8[], %(sz)s::float8[]
    ) AS given (id, x, y, z, sx, sy, sz)
)
UPDATE ledger.exposures AS e
SET (body, observer_km, sun_km) = (said.body, said.observer_km, said.sun_km)
FROM said
WHERE e.id = said.id AND (e.body, e.observer_km, e.sun_km) IS DISTINCT FROM (said.body, said.observer_km, said.sun_km)
RETURNING e.id, e.detections;
