-- name: priors
-- An orbit that is waiting counts as the prior. A prior that the catalog fitted itself has no file.
SELECT wanted.n - 1 AS row, k.linkage_id, coalesce(waiting.epoch_mjd, k.epoch_mjd) AS epoch_mjd,
    coalesce(waiting.state, k.state) AS state
FROM unnest(%(sources)s::bigint[]) WITH ORDINALITY AS wanted (id, n)
JOIN ledger.sources s USING (id)
JOIN ledger.known_objects k ON k.linkage_id = s.linkage_id
LEFT JOIN LATERAL (
    SELECT file_id, epoch_mjd, state FROM ledger.renewals WHERE source_id = s.id ORDER BY id DESC LIMIT 1
) AS waiting ON true
WHERE coalesce(waiting.file_id, k.file_id) IS DISTINCT FROM %(file)s;
