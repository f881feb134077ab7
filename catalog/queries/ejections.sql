-- name: search
SELECT *, ejection_id AS cursor FROM skyledger.ejections
WHERE (%(body)s::text IS NULL OR lower(body) = lower(%(body)s))
  AND (%(start)s::float8 IS NULL OR mjd >= %(start)s)
  AND (%(stop)s::float8 IS NULL OR mjd <= %(stop)s)
  AND (%(min_probability)s::float8 IS NULL OR probability >= %(min_probability)s)
  AND ejection_id > %(cursor)s::bigint
ORDER BY ejection_id
LIMIT %(limit)s;

-- name: ejection
SELECT * FROM skyledger.ejections WHERE ejection_id = %(ejection)s::bigint;

-- name: particles
SELECT source, belief, ejection_probability, launch_mjd, launch_time_err, launch_lon, launch_lat, launch_place_err,
       launch_speed, area_to_mass, fate, mag, n_observations, linkage_id
FROM skyledger.particles WHERE ejection_id = %(ejection)s::bigint
ORDER BY linkage_id;

-- name: nearest
-- Particles are counted only for those that are kept.
SELECT * FROM skyledger.ejections
WHERE ejection_id = ANY (ARRAY(
    SELECT id FROM ledger.ejections WHERE ended_in IS NULL AND lower(body) = %(body)s
    ORDER BY abs(mjd_utc - %(mjd)s), id LIMIT %(limit)s
))
ORDER BY mjd, ejection_id;
