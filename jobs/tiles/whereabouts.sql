-- name: unplaced
SELECT linkage_id FROM ledger.whereabouts
WHERE kind = %(kind)s AND (first_mjd > %(first)s OR last_mjd < %(last)s)
ORDER BY 1;

-- name: meeting
-- OFFSET 0 keeps this one search of the index for each box, which the planner has no means to count.
SELECT DISTINCT near.linkage_id
FROM unnest(%(ra)s::float8[], %(dec)s::float8[], %(radius)s::float8[]) AS cone (ra, "dec", radius),
    unnest(sky_boxes(cone.ra, cone."dec", cone.radius)) AS part,
    LATERAL (SELECT * FROM ledger.whereabouts AS w WHERE sky_bounds(w.ra, w."dec", w.radius) && part OFFSET 0) AS near
WHERE near.kind = %(kind)s AND sky_sep(near.ra, near."dec", cone.ra, cone."dec") <= near.radius + cone.radius;

-- name: place
UPDATE ledger.whereabouts
SET (first_mjd, last_mjd, ra, "dec", radius) = (%(first)s, new.last, new.ra, new."dec", new.radius)
FROM unnest(%(ids)s::bigint[], %(last)s::float8[], %(ra)s::float8[], %(dec)s::float8[], %(radius)s::float8[])
    AS new (id, last, ra, "dec", radius)
WHERE linkage_id = new.id;
