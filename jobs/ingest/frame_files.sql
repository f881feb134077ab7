-- name: held
SELECT DISTINCT e.mjd_utc, f.camera, e.name, e.ra, e."dec"
FROM unnest(%(times)s::float8[]) AS wanted (mjd_utc)
JOIN ledger.exposures AS e ON e.mjd_utc BETWEEN wanted.mjd_utc - %(within)s AND wanted.mjd_utc + %(within)s
JOIN ledger.frames AS f ON f.exposure_id = e.id;
