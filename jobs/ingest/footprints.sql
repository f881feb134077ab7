-- name: survey
SELECT e.id, e.detections, e.footprint_inferred, e.depth_inferred
FROM ledger.exposures AS e
WHERE e.id = ANY (%(ids)s::int[])
ORDER BY e.id;

-- name: detections
SELECT o.*
FROM unnest(%(ids)s::int[]) AS wanted (id)
CROSS JOIN LATERAL (
    SELECT exposure_id, ra, "dec", mag FROM ledger.observations WHERE exposure_id = wanted.id OFFSET 0
) AS o;

-- name: count
UPDATE ledger.exposures AS e SET detections = counted.detections
FROM unnest(%(ids)s::int[], %(detections)s::int[]) AS counted (id, detections)
WHERE e.id = counted.id;

-- name: stage
CREATE TEMPORARY TABLE inferred ON COMMIT DROP AS
SELECT id, detections, ra, "dec", radius, corners, area, counts_misses, limit_mag
FROM ledger.exposures
WITH NO DATA;

-- name: apply
UPDATE ledger.exposures AS e
SET detections = i.detections,
    ra = CASE WHEN e.footprint_inferred THEN i.ra ELSE e.ra END,
    "dec" = CASE WHEN e.footprint_inferred THEN i."dec" ELSE e."dec" END,
    radius = CASE WHEN e.footprint_inferred THEN i.radius ELSE e.radius END,
    corners = CASE WHEN e.footprint_inferred THEN i.corners ELSE e.corners END,
    area = CASE WHEN e.footprint_inferred THEN i.area ELSE e.area END,
    counts_misses = CASE WHEN e.footprint_inferred THEN i.counts_misses ELSE e.counts_misses END,
    limit_mag = CASE
        WHEN NOT e.depth_inferred THEN e.limit_mag
        WHEN i.counts_misses OR NOT e.footprint_inferred THEN i.limit_mag
    END
FROM pg_temp.inferred AS i
WHERE e.id = i.id;

-- name: unstage
DROP TABLE pg_temp.inferred;
