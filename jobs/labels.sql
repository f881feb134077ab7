-- name: labelled
-- An observer's own name for a tracklet holds only within its file and site, and names no source.
SELECT id, label, is_name,
    dense_rank() OVER (ORDER BY label, CASE WHEN NOT is_name THEN file_id || ' ' || site END) - 1 AS number
FROM (
    SELECT o.id, o.label, o.file_id, e.site, o.label IS DISTINCT FROM o.extra ->> 'trkSub' AS is_name
    FROM ledger.observations AS o
    JOIN ledger.exposures AS e ON e.id = o.exposure_id
    JOIN ledger.files AS f ON f.id = o.file_id
    WHERE o.exposure_id = ANY (%(exposures)s::int[]) AND o.label <> '' AND f.understood ? 'labels'
) AS labelled
ORDER BY number, id;

-- name: owners
SELECT linkage_id
FROM unnest(%(ids)s::bigint[]) WITH ORDINALITY AS wanted (id, place)
LEFT JOIN ledger.links ON links.observation_id = wanted.id AND links.ended_in IS NULL
ORDER BY place;

-- name: named
SELECT linkages.id AS linkage_id
FROM unnest(%(names)s::text[]) WITH ORDINALITY AS wanted (name, place)
LEFT JOIN ledger.source_names USING (name)
LEFT JOIN ledger.sources ON sources.id = source_names.source_id
LEFT JOIN ledger.linkages ON linkages.id = sources.linkage_id AND linkages.ended_in IS NULL
ORDER BY place;

-- name: stage
CREATE TEMPORARY TABLE given_names (place bigserial, name text, source_id bigint) ON COMMIT DROP;

-- name: note_names
INSERT INTO pg_temp.given_names (name, source_id)
SELECT name, sources.id
FROM unnest(%(names)s::text[], %(ids)s::bigint[]) AS given (name, linkage_id)
JOIN ledger.sources ON sources.linkage_id = given.linkage_id AND sources.merged_into IS NULL;

-- name: name
INSERT INTO ledger.source_names (name, source_id)
SELECT DISTINCT ON (name) name, source_id FROM pg_temp.given_names ORDER BY name, place
ON CONFLICT (name) DO NOTHING;
