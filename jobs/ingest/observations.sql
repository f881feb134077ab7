-- name: in_cells
SELECT wanted.n - 1 AS row, o.*
FROM unnest(%(exposures)s::int[], %(cells)s::bigint[]) WITH ORDINALITY AS wanted (exposure_id, cell, n)
CROSS JOIN LATERAL (
    SELECT mjd_utc, ra, "dec"
    FROM ledger.observations
    WHERE exposure_id = wanted.exposure_id AND cell = wanted.cell
    OFFSET 0
) AS o;

-- name: locate
UPDATE ledger.exposures AS e SET body = 'earth', observer_km = ARRAY[said.x, said.y, said.z]
FROM unnest(%(ids)s::int[], %(x)s::float8[], %(y)s::float8[], %(z)s::float8[]) AS said (id, x, y, z)
WHERE e.id = said.id AND e.body IS NULL AND e.observer_km IS NULL;
