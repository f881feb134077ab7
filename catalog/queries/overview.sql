-- name: sample
-- A hash of the id picks the same sources each time, so the map does not flicker from revision to revision.
SELECT 'SKY' || s.id AS source, l.kind, l.ra, l."dec", l.mag, 1 / l.share AS weight
FROM (
    SELECT id, kind, ra, "dec", mag, share
    FROM ledger.linkages,
         LATERAL (SELECT (%(shares)s::float8[])[array_position(%(kinds)s::text[], kind)]) AS of_kind (share)
    WHERE status = 'current' AND kind <> 'particle'  -- It has no place on the sky.
      AND (hashint8(id) & 1073741823) < share * 1073741824
) AS l
JOIN ledger.sources s ON s.linkage_id = l.id AND s.merged_into IS NULL;

-- name: hazards
SELECT (SELECT names FROM skyledger.linkages WHERE linkage_id = z.linkage_id), z.*
FROM (
    SELECT source, moid, pha_probability, impact_probability, linkage_id
    FROM skyledger.hazards
    WHERE linkage_id = ANY (ARRAY(
        SELECT linkage_id FROM ledger.hazards WHERE pha_probability > 0 OR impact_probability > 0 OR neo_probability > 0.5
    ))
    ORDER BY impact_probability DESC NULLS LAST, pha_probability DESC NULLS LAST, moid
    LIMIT %(limit)s
) AS z;
