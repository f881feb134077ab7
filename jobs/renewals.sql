-- name: next_kind
SELECT kind FROM ledger.renewals ORDER BY id LIMIT 1;

-- name: stage
CREATE TEMPORARY TABLE renewed ON COMMIT DROP AS
SELECT id, file_id, epoch_mjd, ra, "dec", mag, band, state, covariance FROM ledger.renewals WITH NO DATA;

-- name: take
-- While an orbit waited, a job may have given its object a later prior from a fit of its own.
WITH taken AS (
    DELETE FROM ledger.renewals
    WHERE id = ANY (ARRAY(SELECT id FROM ledger.renewals WHERE kind = %(kind)s ORDER BY id LIMIT %(most)s))
    RETURNING *
)
INSERT INTO pg_temp.renewed
SELECT DISTINCT ON (k.linkage_id)
    k.linkage_id, new.file_id, new.epoch_mjd, new.ra, new."dec", new.mag, new.band, new.state, new.covariance
FROM taken AS new
JOIN ledger.sources s ON s.id = new.source_id
JOIN ledger.known_objects k ON k.linkage_id = s.linkage_id
WHERE new.epoch_mjd > k.epoch_mjd - %(same_epoch)s
ORDER BY k.linkage_id, new.id DESC;

-- name: analyze
ANALYZE pg_temp.renewed (id);

-- name: replace_priors
UPDATE ledger.known_objects k
SET (file_id, epoch_mjd, state, covariance, mag, band)
    = (new.file_id, new.epoch_mjd, new.state, new.covariance, new.mag, new.band)
FROM pg_temp.renewed AS new
WHERE k.linkage_id = new.id;

-- name: forget_magnitudes
DELETE FROM ledger.magnitudes m USING pg_temp.renewed AS new WHERE m.linkage_id = new.id AND m.observations = 0;

-- name: add_magnitudes
INSERT INTO ledger.magnitudes (linkage_id, band, mag, mag_err, observations)
SELECT id, band, mag, %(mag_err)s, 0 FROM pg_temp.renewed WHERE mag IS NOT NULL
ON CONFLICT DO NOTHING;

-- name: keep_unobserved
DELETE FROM pg_temp.renewed AS new
WHERE EXISTS (SELECT FROM ledger.links WHERE linkage_id = new.id AND ended_in IS NULL);

-- name: replace_fits
UPDATE ledger.linkages l
SET (refitted_in, epoch_mjd, ra, "dec", mag, band, state, covariance)
    = (%(revision)s, new.epoch_mjd, new.ra, new."dec", new.mag, new.band, new.state, new.covariance)
FROM pg_temp.renewed AS new
WHERE l.id = new.id;

-- name: staged
SELECT id FROM pg_temp.renewed;

-- name: fits
SELECT id, epoch_mjd, state, covariance, mag, band FROM pg_temp.renewed;

-- name: forget_descriptions
DELETE FROM {} USING pg_temp.renewed WHERE linkage_id = renewed.id;

-- name: unstage
DROP TABLE pg_temp.renewed;
