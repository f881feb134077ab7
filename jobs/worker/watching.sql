-- name: claim
SELECT pg_try_advisory_lock(hashtext('skyledger: watch'), hashtext(%(folder)s));

-- name: forget_refused
DELETE FROM ledger.deliveries WHERE folder = %(folder)s AND refusal IS NOT NULL;

-- name: done
SELECT name, bytes, modified_ns FROM ledger.deliveries WHERE folder = %(folder)s;

-- name: record
INSERT INTO ledger.deliveries (folder, name, bytes, modified_ns, refusal, read_at)
SELECT %(folder)s, *, now()
FROM unnest(%(names)s::text[], %(bytes)s::bigint[], %(modified)s::bigint[], %(refusals)s::text[])
ON CONFLICT (folder, name) DO UPDATE
SET bytes = excluded.bytes, modified_ns = excluded.modified_ns, refusal = excluded.refusal, read_at = now();

-- name: forget_removed
DELETE FROM ledger.deliveries WHERE folder = %(folder)s AND name = ANY (%(names)s::text[]);
