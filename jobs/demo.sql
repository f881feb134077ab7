-- name: sights
WITH kinds AS (
    SELECT DISTINCT ON (kind) kind, source FROM skyledger.sources
    ORDER BY kind, n_observations DESC, source_number
), merged AS (
    SELECT other_source AS source FROM skyledger.events WHERE type = 'merged'
    ORDER BY starts_with(source, 'SKY') DESC, observations DESC, event_id LIMIT 1
), culled AS (
    SELECT source FROM skyledger.events WHERE type = 'culled'
    ORDER BY starts_with(source, 'SKY') DESC, observations DESC, event_id LIMIT 1
), precovered AS (  -- It holds detections of a night before those in which it was found.
    SELECT source
    FROM skyledger.hazards
    JOIN (SELECT linkage_id, min(mjd_utc) AS found FROM ledger.clusters GROUP BY 1) AS seeds USING (linkage_id)
    JOIN (SELECT linkage_id, mjd FROM skyledger.links) AS links USING (linkage_id)
    WHERE mjd < found - 0.5
    GROUP BY source ORDER BY count(*) DESC, source LIMIT 1
), hazardous AS (
    SELECT source FROM skyledger.hazards WHERE pha_probability > 0 ORDER BY pha_probability DESC, moid LIMIT 1
)
SELECT kind, source FROM kinds
UNION ALL SELECT 'merge', source FROM merged
UNION ALL SELECT 'cull', source FROM culled
UNION ALL SELECT 'precovery', source FROM precovered
UNION ALL SELECT 'hazard', source FROM hazardous;
