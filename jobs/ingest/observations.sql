-- name: in_cells
SELECT wanted.n - 1 AS row, o.*
FROM unnest(%(exposures)s::int[], %(cells)s::bigint[]) WITH ORDINALITY AS wanted (exposure_id, cell, n)
CROSS JOIN LATERAL (
    SELECT mjd_utc, ra, "dec"
    FROM ledger.observations
    WHERE exposure_id = wanted.exposure_id AND cell = wanted.cell
    OFFSET 0
) AS o;
