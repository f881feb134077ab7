-- name: tally
-- The sums of `rates.Tally`, with `rates.overlooked` for the misses.
WITH wanted (exposure_id, efficiency) AS (
    SELECT * FROM unnest(%(ids)s::int[], %(efficiencies)s::float8[])
), found AS (
    SELECT observations.exposure_id,
        sum(belief) AS explained,
        sum(belief) FILTER (WHERE kind = ANY (%(stationary)s::text[])) AS fixed
    FROM ledger.observations
    JOIN ledger.links ON links.observation_id = observations.id AND links.ended_in IS NULL
    JOIN ledger.belief_scores AS scores ON scores.linkage_id = links.linkage_id AND scores.ended_in IS NULL
    JOIN ledger.linkages ON linkages.id = scores.linkage_id
    WHERE observations.exposure_id = ANY (%(ids)s::int[])
    GROUP BY 1
), missed AS (
    SELECT exposure_id,
        sum(belief * least(detection_chance * (1 - efficiency) / (efficiency * (1 - detection_chance)), 1))
            AS overlooked
    FROM wanted
    JOIN ledger.missed_detections AS misses USING (exposure_id)
    JOIN ledger.belief_scores AS scores ON scores.linkage_id = misses.linkage_id AND scores.ended_in IS NULL
    WHERE misses.ended_in IS NULL
    GROUP BY 1
)
SELECT coalesce(explained, 0) AS explained, coalesce(fixed, 0) AS fixed, coalesce(overlooked, 0) AS overlooked
FROM wanted LEFT JOIN found USING (exposure_id) LEFT JOIN missed USING (exposure_id)
ORDER BY exposure_id;
