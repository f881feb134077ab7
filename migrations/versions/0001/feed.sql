-- Ids follow the order of writing, so a slow job can commit small ones late. Revisions' numbers follow the order of
-- commit. So the feed is in order of number and then of id, and a cursor is a place in that order.

CREATE FUNCTION skyledger.events_after(
    after_event bigint, most integer DEFAULT 1000, of_type text DEFAULT NULL, after_revision bigint DEFAULT 0
) RETURNS SETOF skyledger.events
LANGUAGE plpgsql STABLE PARALLEL SAFE SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    last_seen CONSTANT bigint := coalesce(after_event, 0);
    place CONSTANT bigint := CASE WHEN last_seen = 0 THEN 0 ELSE (
        SELECT r.number FROM ledger.events e JOIN ledger.revisions r ON r.id = e.made_in WHERE e.id = last_seen
    ) END;
BEGIN
    IF place IS NULL THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('There is no event %s. Pass a cursor that this catalog gave, or none.', last_seen);
    END IF;
    -- Revision by revision through the index, so a page costs the same wherever it lies in the feed.
    RETURN QUERY
    SELECT e.*
    FROM (
        SELECT r.number, one.id
        FROM (
            SELECT id, number FROM ledger.revisions WHERE number >= place AND number > after_revision ORDER BY number
        ) AS r, LATERAL (
            SELECT id FROM ledger.events
            WHERE made_in = r.id AND id > CASE WHEN r.number = place THEN last_seen ELSE 0 END
              AND (of_type IS NULL OR type = of_type)
            ORDER BY id LIMIT most
        ) AS one
        ORDER BY r.number, one.id LIMIT most
    ) AS page, LATERAL (SELECT * FROM skyledger.events WHERE event_id = page.id OFFSET 0) AS e
    ORDER BY page.number, page.id;
END $$;
COMMENT ON FUNCTION skyledger.events_after IS
    'The events that follow one, in order of commit; from the first for 0. Pass the event_id of the last row that it '
    'gave, and nothing is skipped or repeated.';
