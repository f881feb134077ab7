-- name: in_window
-- The index scans a few wide ranges of cells, and the exact ones filter what it finds.
WITH in_window AS NOT MATERIALIZED (
    SELECT observations.*
    FROM unnest(%(low)s::bigint[], %(high)s::bigint[]) AS scan (low, high)
    JOIN ledger.observations ON cell >= low AND cell < high
    WHERE exposure_id = ANY (%(exposures)s::int[]) AND cell <@ %(cells)s::int8multirange
);

-- name: census
SELECT cell >> %(shift)s::int AS cell, count(*) FROM in_window GROUP BY 1;
