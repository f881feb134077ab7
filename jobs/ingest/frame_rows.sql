-- name: framed
SELECT exposure_id FROM ledger.frames WHERE exposure_id = ANY (%(ids)s::int[]);

-- name: stage
CREATE TEMPORARY TABLE framed ON COMMIT DROP AS
SELECT id, name, mjd_utc, site, band, ra, "dec", radius, corners, area, limit_mag, detections
FROM ledger.exposures
WITH NO DATA;

-- name: apply
-- The pixels know the footprint better than a list does. What only the list knows stays.
MERGE INTO ledger.exposures AS e USING pg_temp.framed AS f ON e.id = f.id
WHEN MATCHED THEN UPDATE SET
    (name, mjd_utc, ra, "dec", radius, corners, area, detections)
        = (f.name, f.mjd_utc, f.ra, f."dec", f.radius, f.corners, f.area, f.detections),
    site = CASE WHEN f.site = '500' THEN e.site ELSE f.site END,
    band = coalesce(nullif(f.band, ''), e.band),
    limit_mag = coalesce(f.limit_mag, e.limit_mag),
    (footprint_inferred, depth_inferred, counts_misses) = (false, false, true)
WHEN NOT MATCHED THEN INSERT (
    id, name, mjd_utc, site, band, ra, "dec", radius, corners, area, limit_mag, detections,
    made_in, footprint_inferred, depth_inferred, counts_misses
) OVERRIDING SYSTEM VALUE VALUES (
    f.id, f.name, f.mjd_utc, f.site, f.band, f.ra, f."dec", f.radius, f.corners, f.area, f.limit_mag, f.detections,
    %(revision)s, false, false, true
);

-- name: unstage
DROP TABLE pg_temp.framed;
