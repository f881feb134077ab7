-- Where stars are at an epoch, and what is near a place.
-- The functions that return rows are single queries, neither strict nor volatile, so the planner inlines them.

CREATE FUNCTION skyledger.sky_move(ra0 float8, dec0 float8, pmra float8, pmdec float8, years float8)
RETURNS TABLE (ra float8, "dec" float8) LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    -- A tiny negative angle plus 360 rounds to 360.
    SELECT CASE WHEN wrapped = 360 THEN 0 ELSE wrapped END,
           atan2d(sind(dec0) + north * cosd(dec0), sqrt(outward ^ 2 + east ^ 2))
    FROM (SELECT radians(coalesce(pmra, 0) / 3.6e6) * years, radians(coalesce(pmdec, 0) / 3.6e6) * years)
             AS step (east, north),
         LATERAL (SELECT cosd(dec0) - north * sind(dec0)) AS from_axis (outward),
         LATERAL (SELECT ra0 + atan2d(east, outward)) AS turn (turned),
         LATERAL (SELECT turned - 360 * floor(turned / 360)) AS wrap (wrapped);
END;
COMMENT ON FUNCTION skyledger.sky_move IS
    'A place after so many Julian years of proper motion, in a straight line through space with no radial '
    'velocity. pmra (toward east) and pmdec are in mas/yr, and null counts as 0.';

-- A star's state is (ra, dec, motion east, motion north, parallax), in radians and Julian years.
CREATE FUNCTION ledger.star_place(ra0 float8, dec0 float8, state float8[], days float8)
RETURNS TABLE (ra float8, "dec" float8) LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT * FROM skyledger.sky_move(
        ra0, dec0, degrees(state[3]) * 3.6e6, degrees(state[4]) * 3.6e6, days / 365.25
    );
END;

CREATE FUNCTION skyledger.star_position(id_or_name text, mjd float8)
RETURNS TABLE (ra float8, "dec" float8, error_mas float8) LANGUAGE sql STABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT place.ra, place."dec",
           3.6e6 * degrees(sqrt(c[1] + c[7] + 2 * years * (c[3] + c[9]) + years ^ 2 * (c[13] + c[19])))
    FROM ledger.linkages l,
         LATERAL (SELECT l.covariance, (mjd - l.epoch_mjd) / 365.25) AS fit (c, years),
         ledger.star_place(l.ra, l."dec", l.state, mjd - l.epoch_mjd) AS place
    WHERE l.id = (SELECT skyledger.linkage_of(id_or_name)) AND l.kind = 'star' AND l.status = 'current';
END;
COMMENT ON FUNCTION skyledger.star_position IS
    'Where a current star is at an MJD, seen from the barycentre: with proper motion and without parallax. '
    'error_mas is the errors of the two axes in quadrature. Any other object gives no row.';

CREATE FUNCTION ledger.years_from_stars(mjd float8) RETURNS TABLE (years float8)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    -- A star's epoch is that of its import, or a mean of its observations' times.
    -- The added year covers observations whose times differ from their exposure's.
    SELECT coalesce(1 + greatest(
        mjd - (SELECT min(mjd_utc) FROM ledger.exposures),
        (SELECT max(mjd_utc) FROM ledger.exposures) - mjd,
        mjd - (SELECT min(epoch_mjd) FROM ledger.known_objects),
        (SELECT max(epoch_mjd) FROM ledger.known_objects) - mjd
    ) / 365.25, 0);
END;
COMMENT ON FUNCTION ledger.years_from_stars IS 'No star''s epoch is further from this MJD. 0 for null.';

CREATE FUNCTION ledger.search_boxes(ra0 float8, dec0 float8, radius float8) RETURNS SETOF box
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 2 ROWS 1 AS $$
DECLARE
    one box;
BEGIN
    IF ra0 + dec0 + radius = 'NaN' THEN
        RETURN;
    ELSIF abs(dec0) > 90 THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('The declination %s is not between -90 and 90.', dec0),
            HINT = 'Give right ascension and then declination, in degrees.';
    END IF;
    FOREACH one IN ARRAY skyledger.sky_boxes(ra0, dec0, radius) LOOP
        RETURN NEXT one;
    END LOOP;
END $$;
COMMENT ON FUNCTION ledger.search_boxes IS 'The sky_boxes of a cone that a user gave, as rows. None for NaN.';

-- The cone is widened by as far as a star can have come. The few fast stars have indexes of their own, so that
-- they do not widen it for the rest: their condition must stay that of FAST_STAR in catalog/db/tables.
-- Each OFFSET 0 keeps a probe of an index from becoming a scan.
CREATE FUNCTION ledger.linkages_near(ra0 float8, dec0 float8, radius float8, mjd float8)
RETURNS TABLE (id bigint, ra float8, "dec" float8, epoch_mjd float8, separation float8)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 10
BEGIN ATOMIC
    SELECT l.id, place.*, skyledger.sky_sep(place.ra, place."dec", ra0, dec0) AS separation
    FROM ledger.years_from_stars(mjd) AS span,
    LATERAL (
        SELECT slow.*
        FROM ledger.search_boxes(ra0, dec0, radius + degrees(5e-7) * span.years) AS area, LATERAL (
            SELECT id, kind, ra, "dec", epoch_mjd, state FROM ledger.linkages
            WHERE point(ra, "dec") <@ area AND kind <> 'particle'  -- Its direction is from its body's centre.
              AND (kind = 'star' AND abs(state[3]) + abs(state[4]) > 5e-7) IS NOT TRUE
            OFFSET 0
        ) AS slow
        UNION ALL
        SELECT fast.*
        FROM ledger.search_boxes(ra0, dec0, radius + span.years * degrees((
            SELECT max(abs(state[3]) + abs(state[4])) FROM ledger.linkages
            WHERE kind = 'star' AND abs(state[3]) + abs(state[4]) > 5e-7
        ))) AS area, LATERAL (
            SELECT id, kind, ra, "dec", epoch_mjd, state FROM ledger.linkages
            WHERE point(ra, "dec") <@ area AND kind = 'star' AND abs(state[3]) + abs(state[4]) > 5e-7
            OFFSET 0
        ) AS fast
    ) AS l,
    LATERAL (
        SELECT l.ra, l."dec", l.epoch_mjd WHERE l.kind <> 'star' OR mjd IS NULL
        UNION ALL
        SELECT moved.ra, moved."dec", mjd FROM ledger.star_place(l.ra, l."dec", l.state, mjd - l.epoch_mjd) moved
        WHERE l.kind = 'star' AND mjd IS NOT NULL
        OFFSET 0
    ) AS place
    WHERE skyledger.sky_sep(place.ra, place."dec", ra0, dec0) <= radius;
END;

CREATE FUNCTION skyledger.cone_search(ra0 float8, dec0 float8, radius float8, mjd float8 DEFAULT NULL)
RETURNS TABLE (
    source text, separation_arcsec float8, kind text, belief float8, ra float8, "dec" float8, epoch_mjd float8,
    mag real, band text, names text[], linkage_id bigint
) LANGUAGE sql STABLE PARALLEL SAFE ROWS 10
BEGIN ATOMIC
    SELECT s.source, 3600 * near.separation, s.kind, s.belief, near.ra, near."dec", near.epoch_mjd, s.mag, s.band,
           s.names, near.id
    FROM (SELECT * FROM ledger.linkages_near(ra0, dec0, radius, mjd) OFFSET 0) AS near,
    LATERAL (
        SELECT source, kind, belief, mag, band, names FROM skyledger.sources WHERE linkage_id = near.id OFFSET 0
    ) AS s
    ORDER BY 2, near.id;
END;
COMMENT ON FUNCTION skyledger.cone_search IS
    'The sources within radius degrees of (ra0, dec0), nearest first. Given an MJD, stars are moved to it as by '
    'star_position. Other kinds always stand at their own epoch. epoch_mjd is that of the row''s position. '
    'Particles have no place on the sky, and are left out.';

CREATE FUNCTION skyledger.cross_match(ra0 float8, dec0 float8, radius float8, mjd float8 DEFAULT NULL)
RETURNS TABLE (
    source text, separation_arcsec float8, kind text, belief float8, ra float8, "dec" float8, epoch_mjd float8,
    mag real, band text, names text[], linkage_id bigint, n_candidates bigint
) LANGUAGE sql STABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT *, count(*) OVER () FROM skyledger.cone_search(ra0, dec0, radius, mjd) AS found
    ORDER BY found.separation_arcsec, found.linkage_id LIMIT 1;
END;
COMMENT ON FUNCTION skyledger.cross_match IS
    'The nearest row of cone_search, if any, and how many the cone holds. Join it to a table of your own: '
    'FROM mine LEFT JOIN cross_match(mine.ra, mine.dec, 1 / 3600.0, mine.mjd) ON true.';
