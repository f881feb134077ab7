-- name: complete
UPDATE ledger.exposures AS e SET site = said.site, band = said.band
FROM unnest(%(ids)s::int[], %(sites)s::text[], %(bands)s::text[]) AS said (id, site, band)
WHERE e.id = said.id;

-- name: corners
SELECT id, corners[2 * n - 1] AS ra, corners[2 * n] AS "dec"
FROM ledger.exposures, generate_series(1, cardinality(corners) / 2) AS n
WHERE id = ANY (%(ids)s::int[])
ORDER BY id, n;
