-- Geometry on the sphere, in degrees, without an extension.
-- A table is searchable if 0 <= ra < 360 and it has an index USING spgist (point(ra, dec) kd_point_ops).

CREATE SCHEMA skyledger;
COMMENT ON SCHEMA skyledger IS 'The views and functions for reading the catalog.';
COMMENT ON SCHEMA ledger IS 'The tables beneath the views. Their layout may change with any release.';

CREATE FUNCTION skyledger.sky_sep(ra1 float8, dec1 float8, ra2 float8, dec2 float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 2 * asind(float8smaller(  -- Unlike least(), this keeps a null.
    sqrt(sind((dec1 - dec2) / 2) ^ 2 + cosd(dec1) * cosd(dec2) * sind((ra1 - ra2) / 2) ^ 2), 1
));
COMMENT ON FUNCTION skyledger.sky_sep IS 'The angle between two directions, by the haversine formula. [deg]';

CREATE FUNCTION skyledger.sky_boxes(ra0 float8, dec0 float8, radius float8) RETURNS box[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    slack CONSTANT float8 := 2e-6;  -- PostgreSQL compares points and boxes to within 1e-6.
    south CONSTANT float8 := dec0 - radius - slack;
    north CONSTANT float8 := dec0 + radius + slack;
    half_width float8;
    west float8;
    east float8;
BEGIN
    IF greatest(north, -south) >= 89.9999 THEN  -- A cone around a pole holds every right ascension.
        RETURN ARRAY[box(point(0, south), point(360, north))];
    END IF;
    half_width := asind(sind(greatest(radius, 0)) / cosd(dec0)) + slack;
    west := ra0 - half_width - 360 * floor((ra0 - half_width) / 360);
    east := west + 2 * half_width;
    IF east < 360 THEN
        RETURN ARRAY[box(point(west, south), point(east, north))];
    END IF;
    RETURN ARRAY[box(point(west, south), point(360, north)), box(point(0, south), point(east - 360, north))];
END $$;
COMMENT ON FUNCTION skyledger.sky_boxes IS 'The box in (ra, dec) that covers a cone; two if it crosses RA 0.';

CREATE FUNCTION skyledger.sky_bounds(ra0 float8, dec0 float8, radius float8) RETURNS box
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 2 AS $$
DECLARE
    boxes CONSTANT box[] := skyledger.sky_boxes(ra0, dec0, radius);
BEGIN
    RETURN bound_box(boxes[1], boxes[cardinality(boxes)]);
END $$;
COMMENT ON FUNCTION skyledger.sky_bounds IS 'One box around a cone. Cones that meet have boxes that overlap (&&).';

-- This stays one bare expression, so that the planner inlines it and sees the indexed point.
CREATE FUNCTION skyledger.sky_cone(ra float8, de float8, ra0 float8, dec0 float8, radius float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN point(ra, de) <@ ANY (skyledger.sky_boxes(ra0, dec0, radius))
    AND skyledger.sky_sep(ra, de, ra0, dec0) <= radius;
COMMENT ON FUNCTION skyledger.sky_cone IS
    'Whether (ra, de) is within radius degrees of (ra0, dec0). Give the indexed columns first.';
