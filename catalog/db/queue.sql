-- name: take_turn
SELECT pg_advisory_xact_lock(hashtext('skyledger: queue'));

-- name: digest
SELECT obj_description(to_regnamespace('ledger_queue'), 'pg_namespace');

-- name: renew
DROP SCHEMA IF EXISTS ledger_queue CASCADE;
CREATE SCHEMA ledger_queue;

-- name: path
SELECT current_setting('search_path');

-- name: set_path
SELECT set_config('search_path', %s, true);

-- name: defer
-- No queueing lock: a call that is queued already may be taken before this transaction commits, and miss its rows.
SELECT procrastinate_defer_jobs_v1(
    ARRAY[ROW('default', %(job)s::text, 0, NULL, NULL, '{}', NULL)::procrastinate_job_to_defer_v1]
);

-- name: absorb
DELETE FROM procrastinate_jobs
WHERE id IN (
    SELECT id FROM procrastinate_jobs
    WHERE task_name = %(job)s AND status = 'todo' AND attempts = 0
    FOR UPDATE SKIP LOCKED
);

-- name: calls
SELECT FROM procrastinate_jobs WHERE task_name = %(job)s AND status IN ('todo', 'doing') LIMIT 1;

-- name: retries
SELECT FROM procrastinate_jobs JOIN ledger.failures ON job = task_name
WHERE task_name = %(job)s AND status = 'todo' AND procrastinate_jobs.attempts > 0;

-- name: clear_failure
DELETE FROM ledger.failures WHERE job = %s;
