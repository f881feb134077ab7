-- name: tally
-- The sums of `rates.Tally`, with `rates.overlooked` for the misses. Witnesses are as in `learning`.
WITH wanted (exposure_id, efficiency) AS (
    SELECT * FROM unnest(%(ids)s::int[], %(efficiencies)s::float8[])
), believed AS NOT MATERIALIZED (
    SELECT linkage_id, belief, kind = ANY (%(stationary)s::text[]) AS stationary,
        imported OR (arc_days >= %(days)s AND n_observations >= n_misses)
            OR n_observations >= %(observations)s AS witness
    FROM ledger.belief_scores AS scores JOIN ledger.linkages ON linkages.id = scores.linkage_id
    WHERE scores.ended_in IS NULL
), found AS (
    SELECT observations.exposure_id,
        sum(belief) AS explained,
        sum(belief) FILTER (WHERE stationary) AS fixed,
        sum(belief) FILTER (WHERE witness) AS hits
    FROM ledger.observations
    JOIN ledger.links ON links.observation_id = observations.id AND links.ended_in IS NULL
    JOIN believed USING (linkage_id)
    WHERE observations.exposure_id = ANY (%(ids)s::int[])
    GROUP BY 1
), missed AS (
    SELECT exposure_id,
        sum(belief * least(detection_chance * (1 - efficiency) / (efficiency * (1 - detection_chance)), 1))
            AS overlooked
    FROM wanted JOIN ledger.missed_detections USING (exposure_id) JOIN believed USING (linkage_id)
    WHERE ended_in IS NULL AND witness
    GROUP BY 1
)
SELECT coalesce(explained, 0) AS explained, coalesce(fixed, 0) AS fixed,
    coalesce(hits, 0) AS hits, coalesce(overlooked, 0) AS overlooked
FROM wanted LEFT JOIN found USING (exposure_id) LEFT JOIN missed USING (exposure_id)
ORDER BY exposure_id;
