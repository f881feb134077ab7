-- name: pass_on_sources
-- Every source of a merged linkage moves to its successor. The successor's own source stands for
-- them all, or else the oldest of them does.
WITH merges (id, successor) AS (
    SELECT * FROM unnest(%(ids)s::bigint[], %(successors)s::bigint[])
), heads AS (
    SELECT successor, coalesce(
        (SELECT id FROM ledger.sources WHERE linkage_id = successor AND merged_into IS NULL),
        min(sources.id) FILTER (WHERE sources.merged_into IS NULL)
    ) AS head
    FROM merges JOIN ledger.sources ON sources.linkage_id = merges.id
    GROUP BY successor
)
UPDATE ledger.sources
SET linkage_id = successor, merged_into = nullif(head, sources.id)
FROM merges JOIN heads USING (successor)
WHERE sources.linkage_id = merges.id;

-- name: name_sources
WITH believed AS (
    SELECT linkage_id, n_observations
    FROM unnest(%(ids)s::bigint[]) AS scored (linkage_id)
    JOIN ledger.belief_scores AS scores USING (linkage_id)
    WHERE scores.ended_in IS NULL AND belief >= %(belief)s
        AND NOT EXISTS (SELECT FROM ledger.sources WHERE sources.linkage_id = scored.linkage_id)
), named AS (
    INSERT INTO ledger.sources (made_in, linkage_id) SELECT %(revision)s, linkage_id FROM believed ORDER BY linkage_id
)
INSERT INTO ledger.events (made_in, type, linkage_id, observations)
SELECT %(revision)s, 'discovered', linkage_id, n_observations FROM believed ORDER BY linkage_id;

-- name: shifted
INSERT INTO ledger.events (made_in, type, linkage_id, observations, reason)
SELECT %(revision)s, 'shifted', id, 0, format(
    'its place at %%s UTC moved by %%s arcsec, or %%s sigmas',
    to_char(ledger.mjd_time(mjd) AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI'),
    round(arcsec::numeric, 2), round(sigmas::numeric, 1)
)
FROM unnest(%(ids)s::bigint[], %(mjd)s::float8[], %(arcsec)s::float8[], %(sigmas)s::float8[])
    AS moved (id, mjd, arcsec, sigmas)
WHERE EXISTS (SELECT FROM ledger.sources WHERE linkage_id = moved.id)
ORDER BY id;
