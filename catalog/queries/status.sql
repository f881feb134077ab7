-- name: last_revision
SELECT coalesce(max(number), 0) FROM ledger.revisions;

-- name: counts
-- Totals that the small tables keep spare a scan of the big ones; `db check` holds them to the truth.
SELECT (SELECT count(*) FROM ledger.files) AS files,
       (SELECT coalesce(sum(set_aside), 0) FROM ledger.files) AS set_aside,
       exposures, observations, linked, observations - linked AS unexplained, linkages
FROM (SELECT count(*) AS exposures, coalesce(sum(detections), 0) AS observations FROM ledger.exposures) e,
     (
         SELECT count(*) AS linkages, coalesce(sum(n_observations), 0) AS linked
         FROM ledger.belief_scores WHERE ended_in IS NULL
     ) b;

-- name: kinds
SELECT kind, count(*) AS sources,
       count(*) FILTER (WHERE origin = 'new') AS new,
       count(*) FILTER (WHERE origin = 'old_linked') AS old_linked,
       count(*) FILTER (WHERE origin = 'old_unlinked') AS old_unlinked
FROM skyledger.sources GROUP BY kind ORDER BY kind;

-- name: backlog
SELECT job, kind, count(DISTINCT exposure_id) AS exposures, count(DISTINCT linkage_id) AS linkages
FROM ledger.backlog GROUP BY job, kind ORDER BY job, kind;

-- name: last_jobs
SELECT number AS revision, job, date_trunc('second', committed_at) AS committed_at,
       round(extract(epoch FROM committed_at - started_at), 1)::float8 AS seconds,
       (SELECT string_agg(key || ' ' || value, ', ' ORDER BY key) FROM jsonb_each_text(summary)) AS summary
FROM skyledger.revisions ORDER BY number DESC LIMIT 8;

-- name: workers
SELECT name AS worker, date_trunc('second', started_at) AS started_at, job,
       date_trunc('second', job_started_at) AS job_started_at
FROM ledger.workers WHERE expires_at > now() ORDER BY name;

-- name: failing_jobs
SELECT job, attempts, date_trunc('second', failed_at) AS failed_at, date_trunc('second', retry_at) AS retry_at, error
FROM ledger.failures ORDER BY job;

-- name: refused_files
SELECT folder || '/' || name AS file, date_trunc('second', read_at) AS read_at, refusal
FROM ledger.deliveries WHERE refusal IS NOT NULL ORDER BY deliveries.read_at DESC LIMIT 20;

-- name: health
SELECT CASE WHEN pg_is_in_recovery() THEN 'replica' ELSE 'primary' END AS database,
       (
           SELECT coalesce(jsonb_object_agg(job, entries), '{}')
           FROM (SELECT job, count(*) AS entries FROM ledger.backlog GROUP BY job) AS waiting
       ) AS backlog,
       (SELECT count(*) FROM ledger.workers WHERE expires_at > now()) AS workers,
       ARRAY(SELECT job FROM ledger.failures ORDER BY job) AS failing_jobs,
       (SELECT count(*) FROM ledger.deliveries WHERE refusal IS NOT NULL) AS refused_files;
