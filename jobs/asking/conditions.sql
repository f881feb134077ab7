-- name: most_alike
-- A camera near a small body says nothing of the sky from the Earth.
-- Few exposures are ranked: the nearest in time that hold the place, and the nearest in time of all.
WITH usable AS NOT MATERIALIZED (
    SELECT * FROM ledger.exposures WHERE detections > 0 AND coalesce(body, 'earth') = 'earth'
)
SELECT id, coalesce(name, id::text) AS name, site = %(site)s AS same_site,
       skyledger.sky_sep(ra, "dec", %(ra)s, %(dec)s) <= radius AS covers
FROM (
    (SELECT * FROM usable
     WHERE skyledger.sky_bounds(ra, "dec", radius) && skyledger.sky_bounds(%(ra)s, %(dec)s, 0)
     ORDER BY abs(mjd_utc - %(mjd)s), id LIMIT 200)
    UNION ALL
    (SELECT * FROM usable WHERE mjd_utc <= %(mjd)s ORDER BY mjd_utc DESC LIMIT 50)
    UNION ALL
    (SELECT * FROM usable WHERE mjd_utc > %(mjd)s ORDER BY mjd_utc LIMIT 50)
) AS near
ORDER BY covers DESC, same_site DESC, band = %(band)s DESC, abs(mjd_utc - %(mjd)s), id
LIMIT 1;
