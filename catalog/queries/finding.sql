-- name: named
SELECT DISTINCT ON (hit.rank, l.linkage_id) l.*, hit.matched, hit.rank
FROM unnest(%(spellings)s::text[]) WITH ORDINALITY AS asked (spelling, place),
LATERAL (
    SELECT spelling, 2 * place
    UNION ALL
    SELECT name, 2 * place + 1 FROM ledger.source_names WHERE lower(name) = lower(spelling)
) AS hit (matched, rank),
LATERAL (SELECT * FROM skyledger.linkages WHERE linkage_id = (SELECT skyledger.linkage_of(matched)) OFFSET 0) AS l
ORDER BY hit.rank, l.linkage_id;

-- name: zones
SELECT source_number / %(size)s * %(size)s AS first, kind, origin, count(*) AS sources, max(belief) AS belief
FROM skyledger.sources GROUP BY 1, 2, 3 ORDER BY 1 DESC;

-- name: passing
-- It heads each of the statements below.
WITH passing AS NOT MATERIALIZED (
    SELECT s.* FROM skyledger.sources s
    WHERE (%(kind)s::text IS NULL OR kind = %(kind)s)
      AND (%(origin)s::text IS NULL OR origin = %(origin)s)
      AND (%(min_belief)s::float8 IS NULL OR belief >= %(min_belief)s)
)

-- name: starting_with
SELECT passing.*, hit.matched
FROM (
    SELECT s.linkage_id, min(n.name) AS matched
    FROM (
        SELECT name, source_id FROM ledger.source_names
        WHERE lower(name) LIKE lower(%(pattern)s) ORDER BY lower(name) USING ~<~ LIMIT %(limit)s
    ) AS n
    JOIN ledger.sources s ON s.id = n.source_id
    GROUP BY s.linkage_id
) AS hit
JOIN passing USING (linkage_id)
ORDER BY length(matched), matched;

-- name: in_cone
-- The array has the cone searched first, through its index. A particle has no place on the sky.
SELECT *, 3600 * skyledger.sky_sep(ra, "dec", %(ra)s, %(dec)s) AS separation_arcsec
FROM passing
WHERE linkage_id = ANY (ARRAY(
    SELECT id FROM ledger.linkages
    WHERE skyledger.sky_cone(ra, "dec", %(ra)s, %(dec)s, %(radius_deg)s) AND kind <> 'particle'
))
ORDER BY separation_arcsec, source_number
LIMIT %(limit)s;

-- name: newest
-- The zones come from the highest down, so the limit ends the reading. OFFSET 0 keeps each step a probe.
SELECT found.*, (SELECT number FROM ledger.revisions WHERE id = given.made_in) AS revision
FROM unnest(%(firsts)s::bigint[]) WITH ORDINALITY AS zone (first, place),
LATERAL (
    SELECT linkage_id, made_in FROM ledger.sources
    WHERE id >= first AND id < least(first + %(size)s, %(before)s::bigint) AND merged_into IS NULL
    OFFSET 0
) AS given,
LATERAL (SELECT * FROM passing WHERE linkage_id = given.linkage_id OFFSET 0) AS found
ORDER BY zone.place, source_number DESC
LIMIT %(limit)s;
