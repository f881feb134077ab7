-- name: names_taken
SELECT n - 1 AS row
FROM unnest(%(names)b::text[]) WITH ORDINALITY AS wanted (name, n)
WHERE EXISTS (SELECT FROM ledger.source_names WHERE name = wanted.name OFFSET 0);

-- name: stage
CREATE TEMPORARY TABLE unnamed (n bigint, epoch_mjd float8, state float8[]) ON COMMIT DROP;

-- name: states_held
SELECT n AS row
FROM pg_temp.unnamed
WHERE (epoch_mjd, state) IN (SELECT epoch_mjd, state FROM ledger.known_objects);

-- name: unstage
DROP TABLE pg_temp.unnamed;
