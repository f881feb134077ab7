-- name: fitted_since
SELECT id FROM ledger.linkages
WHERE kind = %(kind)s AND ended_in IS NULL AND epoch_mjd BETWEEN %(first)s AND %(last)s
  AND coalesce(refitted_in, made_in) = ANY (ARRAY(SELECT id FROM ledger.revisions WHERE number > %(since)s))
ORDER BY id;
