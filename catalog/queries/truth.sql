-- name: believed
SELECT observations.name::bigint AS detection, linkage_id
FROM ledger.links
JOIN ledger.belief_scores AS scores USING (linkage_id)
JOIN ledger.observations ON observations.id = links.observation_id
WHERE links.ended_in IS NULL AND scores.ended_in IS NULL AND belief >= 0.5;
