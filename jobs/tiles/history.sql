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
INSERT INTO ledger.sources (made_in, linkage_id)
SELECT %(revision)s, linkage_id
FROM unnest(%(ids)s::bigint[]) AS scored (linkage_id)
JOIN ledger.belief_scores AS scores USING (linkage_id)
WHERE scores.ended_in IS NULL AND belief >= %(belief)s
    AND NOT EXISTS (SELECT FROM ledger.sources WHERE sources.linkage_id = scored.linkage_id)
ORDER BY linkage_id;
