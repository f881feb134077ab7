-- name: settings
-- Without the last three, a scan could begin anywhere, and a restored table would lose its order on disk.
SET LOCAL statement_timeout = 0;
SET LOCAL row_security = off;
SET LOCAL synchronize_seqscans = off;
SET LOCAL max_parallel_workers_per_gather = 0;
SET LOCAL enable_indexonlyscan = off;

-- name: hold
LOCK TABLE {} IN ACCESS SHARE MODE;

-- name: moment
SELECT now(), coalesce(max(number), 0) FROM ledger.revisions;

-- name: next_value
SELECT last_value + is_called::integer FROM {};

-- name: rows
COPY (SELECT {} FROM {}) TO STDOUT;
