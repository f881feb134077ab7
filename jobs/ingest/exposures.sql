-- name: near
-- OFFSET 0 keeps this one probe of the index for each span, whatever the statistics say in mid-load.
SELECT e.*
FROM unnest(%(firsts)s::float8[], %(lasts)s::float8[]) AS span (first, last)
CROSS JOIN LATERAL (
    SELECT id, name, mjd_utc, site, band, listed, footprint_inferred, detections, ra, "dec", radius
    FROM ledger.exposures
    WHERE mjd_utc BETWEEN span.first AND span.last
    OFFSET 0
) AS e;

-- name: add_site
INSERT INTO ledger.sites (code, name, longitude, rho_cos, rho_sin) VALUES (%s, %s, %s, %s, %s)
ON CONFLICT DO NOTHING;
