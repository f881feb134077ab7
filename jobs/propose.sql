-- name: culled
SELECT fingerprint
FROM ledger.linkages JOIN unnest(%(fingerprints)s::bigint[]) AS offered (fingerprint) USING (fingerprint)
WHERE fingerprint IS NOT NULL;
