-- name: in_window
-- The index scans a few wide ranges of cells, and the exact ones filter what it finds.
-- OFFSET 0 keeps the planner from comparing every observation with every range.
WITH in_window AS NOT MATERIALIZED (
    SELECT observations.*
    FROM unnest(%(low)s::bigint[], %(high)s::bigint[]) AS scan (low, high), LATERAL (
        SELECT * FROM ledger.observations
        WHERE exposure_id = ANY (%(exposures)s::int[]) AND cell >= low AND cell < high
            AND cell <@ %(cells)s::int8multirange
        OFFSET 0
    ) AS observations
    WHERE NOT %(thinned)s OR NOT EXISTS (
        SELECT FROM ledger.links k
        JOIN ledger.linkages l ON l.id = k.linkage_id
        JOIN ledger.belief_scores b ON b.linkage_id = l.id AND b.ended_in IS NULL
        WHERE k.observation_id = observations.id AND k.ended_in IS NULL
            AND l.kind = ANY (%(stationary)s::text[]) AND b.belief >= %(belief)s
    )
);

-- name: census
SELECT cell >> %(shift)s::int AS cell, count(*) FROM in_window GROUP BY 1 ORDER BY 1;
