-- name: held
SELECT DISTINCT e.mjd_utc, f.camera, e.name, e.ra, e."dec"
FROM unnest(%(times)s::float8[]) AS wanted (mjd_utc)
JOIN ledger.exposures AS e ON e.mjd_utc BETWEEN wanted.mjd_utc - %(within)s AND wanted.mjd_utc + %(within)s
JOIN ledger.frames AS f ON f.exposure_id = e.id;

-- name: exposures
SELECT DISTINCT e.id
FROM unnest(%(times)s::float8[], %(names)s::text[], %(cameras)s::text[]) AS wanted (mjd_utc, name, camera)
JOIN ledger.exposures AS e
    ON e.name = wanted.name AND e.mjd_utc BETWEEN wanted.mjd_utc - %(within)s AND wanted.mjd_utc + %(within)s
JOIN ledger.frames AS f ON f.exposure_id = e.id AND f.camera = wanted.camera;
