-- name: waiting
SELECT id, exposure_id, linkage_id
FROM ledger.backlog
WHERE job = %(job)s AND kind IS NOT DISTINCT FROM %(kind)s::text;

-- name: remove
DELETE FROM ledger.backlog USING unnest(%(ids)s::bigint[]) AS taken (id) WHERE backlog.id = taken.id;
