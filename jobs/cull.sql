-- name: disbelieved
SELECT linkages.id
FROM ledger.belief_scores AS scores JOIN ledger.linkages ON linkages.id = scores.linkage_id
WHERE scores.ended_in IS NULL AND belief < 0.5 AND belief < %(belief)s AND NOT imported;
