-- name: waiting
-- IS NOT DISTINCT FROM could not use the index, and a kind that nobody looks for piles up entries.
SELECT id, exposure_id, linkage_id
FROM ledger.backlog
WHERE job = %(job)s AND (kind = %(kind)s::text OR (kind IS NULL AND %(kind)s::text IS NULL));

-- name: remove
DELETE FROM ledger.backlog USING unnest(%(ids)s::bigint[]) AS taken (id) WHERE backlog.id = taken.id;
