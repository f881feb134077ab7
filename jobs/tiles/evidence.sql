-- name: end_links
UPDATE ledger.links SET ended_in = %(revision)s
WHERE ended_in IS NULL AND observation_id IN (SELECT unnest(%(observations)s::bigint[]));

-- name: end_misses
UPDATE ledger.missed_detections SET ended_in = %(revision)s
WHERE ended_in IS NULL
    AND (linkage_id, exposure_id) IN (SELECT * FROM unnest(%(linkages)s::bigint[], %(exposures)s::int[]));

-- name: end_rivals
UPDATE ledger.rival_links SET ended_in = %(revision)s
WHERE ended_in IS NULL
    AND (linkage_id, observation_id) IN (SELECT * FROM unnest(%(linkages)s::bigint[], %(observations)s::bigint[]));

-- name: end_rivals_of
UPDATE ledger.rival_links SET ended_in = %(revision)s
WHERE ended_in IS NULL AND linkage_id IN (SELECT unnest(%(ids)s::bigint[]));

-- name: end_scores
UPDATE ledger.belief_scores SET ended_in = %(revision)s
WHERE ended_in IS NULL AND linkage_id IN (SELECT unnest(%(ids)s::bigint[]));

-- name: score
INSERT INTO ledger.belief_scores
    (linkage_id, prior, detections, misses, log_odds, belief, n_observations, n_misses, made_in)
SELECT id, prior, links.weight, misses.weight, log_odds, 1 / (1 + exp(-least(greatest(log_odds, -700), 700))),
    links.count, misses.count, %(revision)s
FROM unnest(%(ids)s::bigint[], %(priors)s::float8[]) AS scored (id, prior),
    LATERAL (
        SELECT coalesce(sum(weight::float8), 0) AS weight, count(*)
        FROM ledger.links WHERE linkage_id = scored.id AND ended_in IS NULL
    ) AS links,
    LATERAL (
        SELECT coalesce(sum(weight::float8), 0) AS weight, count(*)
        FROM ledger.missed_detections WHERE linkage_id = scored.id AND ended_in IS NULL
    ) AS misses,
    LATERAL (SELECT prior + links.weight + misses.weight AS log_odds) AS total;
