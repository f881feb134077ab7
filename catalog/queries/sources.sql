-- name: resolve
SELECT skyledger.linkage_of(%(name)s) AS linkage_id;

-- name: revision_at
SELECT skyledger.revision_at(%(moment)s) AS number;

-- name: now
WITH listed AS NOT MATERIALIZED (SELECT * FROM skyledger.sources);

-- name: then
WITH listed AS NOT MATERIALIZED (
    SELECT past.*, l.names, l.ra, l."dec", l.epoch_mjd, l.mag, l.band, l.variability
    FROM skyledger.sources_at(%(as_of)s) AS past LEFT JOIN skyledger.linkages l USING (linkage_id)
);

-- name: search
-- The array has the cone searched first, through its index, whatever the order and the limit suggest.
-- A particle's direction is from its body's centre, so no cone holds it.
SELECT source, names, kind, origin, belief, log_odds, ra, "dec", epoch_mjd, mag, band, variability,
       n_observations, n_misses, linkage_id,
       3600 * skyledger.sky_sep(ra, "dec", %(ra)s, %(dec)s) AS separation,
       source_number AS cursor
FROM listed
WHERE (%(radius_deg)s::float8 IS NULL OR linkage_id = ANY (ARRAY(
          SELECT id FROM ledger.linkages
          WHERE skyledger.sky_cone(ra, "dec", %(ra)s, %(dec)s, %(radius_deg)s) AND kind <> 'particle'
      )))
  AND (%(name)s::text IS NULL OR linkage_id = (
          SELECT CASE WHEN %(as_of)s::bigint IS NULL THEN skyledger.linkage_of(%(name)s)
                      ELSE skyledger.linkage_at(%(name)s, %(as_of)s) END
      ))
  AND (%(kind)s::text IS NULL OR kind = %(kind)s)
  AND (%(min_belief)s::float8 IS NULL OR belief >= %(min_belief)s)
  AND source_number > %(cursor)s
ORDER BY source_number
LIMIT %(limit)s;

-- name: source
-- A culled linkage has no current score, so this takes the last that it had.
SELECT l.source, l.names, l.kind, l.status, l.origin, b.belief, b.log_odds, l.ra, l."dec", l.epoch_mjd, l.mag,
       l.band, l.variability, b.n_observations, b.n_misses, l.linkage_id,
       (SELECT arc_days FROM ledger.linkages WHERE id = l.linkage_id) AS arc_days,
       json_build_object('prior', b.prior, 'detections', b.detections, 'misses', b.misses) AS reasons,
       ARRAY(
           SELECT 'SKY' || id FROM ledger.sources
           WHERE linkage_id = l.linkage_id AND merged_into IS NOT NULL ORDER BY id
       ) AS former_ids,
       (
           SELECT reason FROM ledger.events
           WHERE linkage_id = l.linkage_id AND type = 'culled' ORDER BY id DESC LIMIT 1
       ) AS culled_because
FROM skyledger.linkages l
LEFT JOIN LATERAL (
    SELECT * FROM ledger.belief_scores
    WHERE linkage_id = l.linkage_id AND (ended_in IS NULL OR ended_in IS NOT NULL)  -- one partial index each
    ORDER BY ended_in DESC NULLS FIRST, made_in DESC LIMIT 1
) b ON true
WHERE l.linkage_id = %(linkage)s;

-- name: model_columns
SELECT attname, format_type(atttypid, NULL), coalesce(col_description(attrelid, attnum), '')
FROM pg_attribute
WHERE attrelid = to_regclass(format('ledger.%%I', %(table)s::text))
  AND attnum > 0 AND NOT attisdropped AND attname <> 'linkage_id'
ORDER BY attnum;

-- name: model
SELECT {columns} FROM {table} WHERE linkage_id = %(linkage)s;

-- name: magnitudes
SELECT band, mag, mag_err, observations FROM ledger.magnitudes WHERE linkage_id = %(linkage)s ORDER BY band;

-- name: hazard
SELECT moid, neo_probability, pha_probability, approach_probability, approach_time, approach_distance,
       impact_probability, impact_time, window_start, window_end, draws
FROM skyledger.hazards WHERE linkage_id = %(linkage)s;

-- name: ejection
SELECT e.*, j.probability AS ejection_probability
FROM ledger.ejected j JOIN skyledger.ejections e USING (ejection_id)
WHERE j.linkage_id = %(linkage)s;

-- name: observations
SELECT observation, exposure, mjd, ra, "dec", mag, mag_err, band, site, probability, weight, residual_ra,
       residual_dec, residual_mag, snr, instrumental_mag, revision, observation_id, observation_id AS cursor
FROM skyledger.links LEFT JOIN ledger.spots USING (observation_id)
WHERE linkage_id = %(linkage)s
  AND (%(cursor)s = 0 OR (mjd, observation_id) > (SELECT mjd_utc, id FROM ledger.observations WHERE id = %(cursor)s))
ORDER BY mjd, observation_id
LIMIT %(limit)s;

-- name: misses
SELECT exposure, mjd, ra, "dec", band, site, limit_mag, detection_chance, weight, revision, exposure_id,
       exposure_id AS cursor
FROM skyledger.misses
WHERE linkage_id = %(linkage)s
  AND (%(cursor)s = 0 OR (mjd, exposure_id) > (SELECT mjd_utc, id FROM ledger.exposures WHERE id = %(cursor)s))
ORDER BY mjd, exposure_id
LIMIT %(limit)s;

-- name: evidence
SELECT type, weight, running_log_odds, mjd, observation, exposure, probability, detection_chance, revision,
       observation_id, exposure_id, ordinality AS cursor
FROM skyledger.evidence(%(name)s, %(as_of)s) WITH ORDINALITY
WHERE ordinality > %(cursor)s
ORDER BY ordinality
LIMIT %(limit)s;

-- name: history
WITH RECURSIVE family AS (
    SELECT %(linkage)s::bigint AS id
    UNION
    SELECT l.id FROM family JOIN ledger.linkages l ON l.merged_into = family.id
), happened AS (
    SELECT revision,
           json_agg(json_build_object(
               'type', type, 'source', source, 'other_source', other_source, 'observations', observations,
               'reason', reason
           ) ORDER BY event_id) AS events
    FROM skyledger.events
    WHERE linkage_id = ANY (ARRAY(SELECT id FROM family))
    GROUP BY revision
), scored AS (
    -- A job may score a linkage more than once; the score that outlived the job is the one to show.
    SELECT DISTINCT ON (revision) revision, belief, log_odds, prior, detections, misses, n_observations, n_misses
    FROM skyledger.belief_history
    WHERE linkage_id = %(linkage)s
    ORDER BY revision, until_revision DESC NULLS FIRST
)
SELECT revision, r.job, r.committed_at, belief, log_odds, prior, detections, misses, n_observations, n_misses,
       coalesce(events, '[]') AS events, revision AS cursor
FROM happened
FULL JOIN scored USING (revision)
JOIN skyledger.revisions r ON r.number = revision
WHERE revision > %(cursor)s
ORDER BY revision
LIMIT %(limit)s;
