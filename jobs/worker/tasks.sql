-- name: report
INSERT INTO ledger.workers (name, started_at, expires_at)
VALUES (%(name)s, now(), now() + make_interval(secs => %(seconds)s))
ON CONFLICT (name) DO UPDATE SET expires_at = excluded.expires_at;

-- name: forget_dead
DELETE FROM ledger.workers WHERE name IN (SELECT name FROM ledger.workers WHERE expires_at < now() FOR UPDATE SKIP LOCKED);

-- name: sign_off
DELETE FROM ledger.workers WHERE name = %(name)s;

-- name: begin
UPDATE ledger.workers
SET job = %(job)s::text, job_started_at = CASE WHEN %(job)s::text IS NOT NULL THEN now() END
WHERE name = %(name)s;

-- name: fail
INSERT INTO ledger.failures (job, attempts, failed_at, retry_at, error)
VALUES (%(job)s, 1, now(), %(retry_at)s, left(%(error)s, 2000))
ON CONFLICT (job) DO UPDATE
SET attempts = failures.attempts + 1, failed_at = now(), retry_at = excluded.retry_at, error = excluded.error;

-- name: work
SELECT WHERE CASE %(job)s::text
    WHEN 'match' THEN EXISTS (SELECT FROM ledger.backlog WHERE job IN ('match', 'label'))
    WHEN 'propose' THEN EXISTS (SELECT FROM ledger.backlog WHERE job = 'propose' AND kind = ANY (%(kinds)s::text[]))
        OR EXISTS (
            SELECT FROM ledger.backlog JOIN ledger.exposures ON exposures.id = exposure_id
            WHERE job = %(parked)s AND lower(body) = ANY (%(bodies)s::text[])
        )
    WHEN 'cull' THEN EXISTS (
        SELECT FROM ledger.belief_scores JOIN ledger.linkages ON linkages.id = linkage_id
        WHERE belief_scores.ended_in IS NULL AND belief < 0.5 AND belief < %(belief)s AND NOT imported
    )
    ELSE EXISTS (SELECT FROM ledger.backlog WHERE job = %(job)s)
END;
