-- name: culled
SELECT fingerprint
FROM ledger.linkages JOIN unnest(%(fingerprints)s::bigint[]) AS offered (fingerprint) USING (fingerprint)
WHERE fingerprint IS NOT NULL;

-- name: freed
SELECT observation_id
FROM unnest(%(linkages)s::bigint[]) AS former (linkage_id) JOIN ledger.links AS ended USING (linkage_id)
WHERE ended_in IS NOT NULL
    AND NOT EXISTS (SELECT FROM ledger.links WHERE observation_id = ended.observation_id AND ended_in IS NULL);

-- name: frame_tracks
-- Those of which moving objects hold no more than half.
SELECT t.id AS track, member.id AS observation_id
FROM ledger.frame_tracks AS t, unnest(t.observation_ids) WITH ORDINALITY AS member (id, place)
WHERE t.sequence_id IN (SELECT sequence_id FROM ledger.frames WHERE exposure_id = ANY (%(exposures)s::int[]))
    AND cardinality(t.observation_ids) >= 2 * (
        SELECT count(*) FROM ledger.links k JOIN ledger.linkages l ON l.id = k.linkage_id
        WHERE k.observation_id = ANY (t.observation_ids) AND k.ended_in IS NULL
            AND l.kind <> ALL (%(stationary)s::text[])
    )
ORDER BY t.id, member.place;
