-- name: begin
INSERT INTO ledger.revisions (job, started_at, settings) VALUES (%s, now(), %s) RETURNING id;

-- name: take_turn
SELECT pg_advisory_xact_lock(hashtext('skyledger: commit'));

-- name: number
UPDATE ledger.revisions
SET number = (SELECT coalesce(max(number), 0) + 1 FROM ledger.revisions),
    committed_at = clock_timestamp(),
    summary = %s
WHERE id = %s
RETURNING number;

-- name: count_events
SELECT type, count(*) FROM ledger.events WHERE made_in = %s GROUP BY type ORDER BY type;

-- name: announce
SELECT pg_notify('skyledger_events', %s);
