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
