-- name: imported
SELECT star.ra, star."dec"
FROM unnest(%(ra)s::float8[], %(dec)s::float8[], %(radius)s::float8[], %(mjd)s::float8[])
    AS field (ra, "dec", radius, mjd),
LATERAL (
    SELECT near.ra, near."dec", l.mag
    FROM ledger.linkages_near(field.ra, field."dec", field.radius, field.mjd) AS near
    JOIN ledger.linkages AS l USING (id)
    WHERE l.imported AND l.ended_in IS NULL AND l.kind = ANY (%(kinds)s::text[])
    ORDER BY l.mag, l.id
    LIMIT %(most)s
) AS star
ORDER BY star.mag;

-- name: earlier
WITH nearest AS (
    SELECT DISTINCT frame.id
    FROM unnest(%(ra)s::float8[], %(dec)s::float8[], %(radius)s::float8[]) AS field (ra, "dec", radius),
    LATERAL (
        SELECT e.id
        FROM unnest(sky_boxes(field.ra, field."dec", field.radius)) AS part
        JOIN ledger.exposures AS e ON sky_bounds(e.ra, e."dec", e.radius) && part
        JOIN ledger.frames AS f ON f.exposure_id = e.id
        WHERE f.sequence_id IS NOT NULL
        ORDER BY sky_sep(e.ra, e."dec", field.ra, field."dec"), e.id
        LIMIT %(frames)s
    ) AS frame
)
SELECT star.ra, star."dec"
FROM nearest, LATERAL (
    SELECT o.id, o.ra, o."dec", s.instrumental_mag
    FROM ledger.observations AS o JOIN ledger.spots AS s ON s.observation_id = o.id
    WHERE o.exposure_id = nearest.id
    ORDER BY s.instrumental_mag
    LIMIT %(most)s
) AS star
ORDER BY star.instrumental_mag, star.id;
