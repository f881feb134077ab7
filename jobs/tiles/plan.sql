-- name: linkages_near
SELECT DISTINCT linkages.id
FROM unnest(%(ra)s::float8[], %(dec)s::float8[], %(radius)s::float8[]) AS cone (ra, "dec", radius)
JOIN ledger.linkages ON point(linkages.ra, linkages."dec") <@ ANY (sky_boxes(cone.ra, cone."dec", cone.radius))
WHERE linkages.kind = %(kind)s AND linkages.ended_in IS NULL AND epoch_mjd BETWEEN %(first)s AND %(last)s
ORDER BY 1;

-- name: exposures_near
SELECT DISTINCT exposures.id
FROM unnest(%(ra)s::float8[], %(dec)s::float8[], %(radius)s::float8[]) AS cone (ra, "dec", radius),
    unnest(sky_boxes(cone.ra, cone."dec", cone.radius)) AS part
JOIN ledger.exposures ON sky_bounds(exposures.ra, exposures."dec", exposures.radius) && part
WHERE exposures.mjd_utc BETWEEN %(first)s AND %(last)s;

-- name: places
SELECT id, kind, epoch_mjd, ra, "dec"
FROM ledger.linkages JOIN unnest(%(ids)s::bigint[]) AS wanted (id) USING (id)
WHERE ended_in IS NULL;

-- name: pool
-- An observation that a doubtful linkage holds was offered when it was free, and is offered
-- again when a neighbour is. What moves is looked for only where a second exposure can make a tracklet.
WITH freed AS (
    SELECT id, cell, mjd_utc, observations.exposure_id
    FROM unnest(%(linkages)s::bigint[]) AS former (linkage_id)
    JOIN ledger.links USING (linkage_id)
    JOIN ledger.observations ON observations.id = links.observation_id
    WHERE links.ended_in IS NOT NULL
), useful AS MATERIALIZED (
    SELECT id, id = ANY (%(exposures)s::int[]) AS new
    FROM ledger.exposures AS one
    WHERE id IN (SELECT unnest(%(exposures)s::int[]) UNION SELECT exposure_id FROM freed)
        AND (%(gap_days)s::float8 IS NULL OR EXISTS (
            SELECT FROM ledger.exposures AS other
            WHERE other.mjd_utc BETWEEN one.mjd_utc - %(gap_days)s AND one.mjd_utc + %(gap_days)s
                AND other.mjd_utc <> one.mjd_utc AND other.site = one.site AND other.detections > 0
        ))
)
SELECT cell >> %(shift)s::int AS cell, min(mjd_utc) AS first, max(mjd_utc) AS last
FROM (
    SELECT id, cell, mjd_utc
    FROM ledger.observations
    WHERE exposure_id = ANY (ARRAY(SELECT id FROM useful WHERE new))
    UNION ALL
    SELECT id, cell, mjd_utc FROM freed WHERE exposure_id IN (SELECT id FROM useful)
) AS candidates
WHERE NOT EXISTS (SELECT FROM ledger.links WHERE observation_id = candidates.id AND ended_in IS NULL)
GROUP BY 1;

-- name: series
-- Those of these exposures that have enough others within minutes: of the same field, or of a followed target.
-- Half a degree is as far as a parked telescope drifts between frames, and less than a survey steps.
SELECT id, mjd_utc, detections
FROM ledger.exposures AS one JOIN unnest(%(ids)s::int[]) AS wanted (id) USING (id)
WHERE detections > 0 AND EXISTS (
    SELECT FROM ledger.exposures AS other
    WHERE other.mjd_utc BETWEEN one.mjd_utc - 2 * %(gap_days)s AND one.mjd_utc + 2 * %(gap_days)s
        AND other.mjd_utc <> one.mjd_utc AND other.site = one.site AND other.detections > 0
        AND sky_sep(one.ra, one."dec", other.ra, other."dec") <= CASE
            WHEN NOT one.counts_misses THEN one.radius + %(speed)s * abs(other.mjd_utc - one.mjd_utc)
            ELSE greatest(one.radius, 0.5) END
    OFFSET %(fewest)s - 2
)
ORDER BY id;

-- name: near_bodies
SELECT id, mjd_utc, detections
FROM ledger.exposures JOIN unnest(%(ids)s::int[]) AS wanted (id) USING (id)
WHERE detections > 0 AND sun_km IS NOT NULL AND body <> 'earth'
ORDER BY id;

-- name: exposures_between
SELECT id FROM ledger.exposures WHERE mjd_utc BETWEEN %(first)s AND %(last)s;

-- name: epochs
SELECT epoch_mjd FROM ledger.linkages JOIN unnest(%(ids)s::bigint[]) AS wanted (id) USING (id)
WHERE kind = ANY (%(kinds)s::text[]);

-- name: loose
-- Enough for one tracklet, of what no other kind holds firmly. A followed asteroid has a series on every night.
SELECT id FROM ledger.observations o
WHERE exposure_id = ANY (%(ids)s::int[]) AND NOT EXISTS (
    SELECT FROM ledger.links k
    JOIN ledger.linkages l ON l.id = k.linkage_id
    JOIN ledger.belief_scores b ON b.linkage_id = l.id AND b.ended_in IS NULL
    WHERE k.observation_id = o.id AND k.ended_in IS NULL
        AND l.kind <> ALL (%(kinds)s::text[]) AND b.belief >= %(belief)s
)
LIMIT %(fewest)s;
