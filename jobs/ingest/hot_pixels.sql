-- name: known
SELECT x, y FROM ledger.suspect_pixels
WHERE camera = %(camera)s AND frames >= %(frames)s AND abs(last_mjd - %(mjd)s) <= %(days)s;

-- name: forget
DELETE FROM ledger.suspect_pixels WHERE camera = %(camera)s AND last_mjd < %(mjd)s - %(days)s;

-- name: count
INSERT INTO ledger.suspect_pixels AS held (camera, x, y, frames, last_mjd)
SELECT %(camera)s, x, y, frames, %(mjd)s
FROM unnest(%(x)s::int[], %(y)s::int[], %(frames)s::int[]) AS seen (x, y, frames)
ON CONFLICT (camera, x, y) DO UPDATE
SET frames = held.frames + excluded.frames, last_mjd = greatest(held.last_mjd, excluded.last_mjd);
