-- name: geometry
-- A row for each id, in their order. A spacecraft's astrometry from near the Earth counts as no geometry.
SELECT coalesce(body, '') AS body,
    coalesce(observer_km, '{NaN,NaN,NaN}') || coalesce(sun_km, '{NaN,NaN,NaN}') AS vantage_km
FROM unnest(%(ids)s::int[]) WITH ORDINALITY AS wanted (id, place)
LEFT JOIN ledger.exposures AS e ON e.id = wanted.id AND lower(e.body) IS DISTINCT FROM 'earth'
ORDER BY place;

-- name: filled
SELECT id FROM ledger.exposures WHERE id = ANY (%(ids)s::int[]) AND detections > 0;
