-- name: stage
CREATE TEMPORARY TABLE listing ON COMMIT DROP AS
SELECT id, name, mjd_utc, site, band, ra, "dec", radius, corners, area, limit_mag, body, observer_km, sun_km
FROM ledger.exposures
WITH NO DATA;

-- name: replace
-- What the list says replaces what was inferred or listed before. What it leaves out stays.
WITH merged AS (
    SELECT
        e.id,
        coalesce(l.name, e.name) AS name,
        l.mjd_utc,
        coalesce(l.site, e.site) AS site,
        coalesce(l.band, e.band) AS band,
        coalesce(l.ra, e.ra) AS ra,
        coalesce(l."dec", e."dec") AS "dec",
        coalesce(l.radius, e.radius) AS radius,
        CASE WHEN l.radius IS NULL THEN e.corners ELSE l.corners END AS corners,
        coalesce(l.area, e.area) AS area,
        coalesce(l.limit_mag, e.limit_mag) AS limit_mag,
        e.footprint_inferred AND l.radius IS NULL AS footprint_inferred,
        e.depth_inferred AND l.limit_mag IS NULL AS depth_inferred,
        e.counts_misses OR l.radius IS NOT NULL AS counts_misses,
        coalesce(l.body, e.body) AS body,
        coalesce(l.observer_km, e.observer_km) AS observer_km,
        coalesce(l.sun_km, e.sun_km) AS sun_km,
        true AS listed
    FROM pg_temp.listing AS l
    JOIN ledger.exposures AS e USING (id)
)
UPDATE ledger.exposures AS e
SET (name, mjd_utc, site, band, ra, "dec", radius, corners, area, limit_mag, footprint_inferred,
     depth_inferred, counts_misses, body, observer_km, sun_km, listed)
  = (m.name, m.mjd_utc, m.site, m.band, m.ra, m."dec", m.radius, m.corners, m.area, m.limit_mag,
     m.footprint_inferred, m.depth_inferred, m.counts_misses, m.body, m.observer_km, m.sun_km, m.listed)
FROM merged AS m
WHERE e.id = m.id
  AND m IS DISTINCT FROM ROW(
      e.id, e.name, e.mjd_utc, e.site, e.band, e.ra, e."dec", e.radius, e.corners, e.area, e.limit_mag,
      e.footprint_inferred, e.depth_inferred, e.counts_misses, e.body, e.observer_km, e.sun_km, e.listed
  )
RETURNING e.id, e.detections;

-- name: unstage
DROP TABLE pg_temp.listing;
