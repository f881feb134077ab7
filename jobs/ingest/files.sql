-- name: earlier
SELECT id, understood, loaded + repeated, set_aside FROM ledger.files WHERE digest = %s;

-- name: add
INSERT INTO ledger.files (made_in, name, digest, understood, loaded, repeated, set_aside)
VALUES (%s, %s, %s, '{}', 0, 0, 0)
RETURNING id;

-- name: close
UPDATE ledger.files
SET understood = understood || %(understood)s,
    loaded = loaded + %(loaded)s,
    repeated = greatest(%(repeated)s - loaded, 0),
    set_aside = %(set_aside)s
WHERE id = %(id)s;

-- name: labelled
SELECT DISTINCT exposure_id FROM ledger.observations WHERE file_id = %(id)s AND label <> '';

-- name: understand
UPDATE ledger.files SET understood = %(understood)s WHERE id = %(id)s;
