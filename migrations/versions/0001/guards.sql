-- What foreign keys would enforce on the big tables, at a fraction of their cost:
-- a statement's new rows are checked together, and whatever they refer to can never go away.

CREATE FUNCTION ledger.check_references() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
    columns text;
    probes text;
    fault text;
BEGIN
    -- One pass over the new rows, then one probe of an index for each distinct value.
    -- OFFSET 0 keeps a probe from becoming a scan.
    SELECT string_agg(format('%I', TG_ARGV[n]), ', '), string_agg(format(
        $probe$ SELECT %3$L || ' is ' || id || ', which is not in ' || %2$L
                FROM (SELECT DISTINCT %1$I AS id FROM used) AS wanted
                WHERE id IS NOT NULL AND NOT EXISTS (SELECT FROM ledger.%2$I WHERE id = wanted.id OFFSET 0) $probe$,
        TG_ARGV[n], TG_ARGV[n + 1], TG_TABLE_NAME || '.' || TG_ARGV[n]
    ), 'UNION ALL')
    INTO columns, probes
    FROM generate_series(0, TG_NARGS - 1, 2) AS n;
    EXECUTE format('WITH used AS MATERIALIZED (SELECT DISTINCT %s FROM written) %s LIMIT 1', columns, probes)
    INTO fault;
    IF fault IS NOT NULL THEN
        RAISE foreign_key_violation USING MESSAGE = fault;
    END IF;
    RETURN NULL;
END $$;
COMMENT ON FUNCTION ledger.check_references IS 'Takes pairs of a column and the table whose ids it holds.';

CREATE FUNCTION ledger.check_linked_observations() RETURNS trigger
LANGUAGE plpgsql SET enable_hashjoin = off SET enable_seqscan = off AS $$
DECLARE
    steps_per_probe CONSTANT integer := 4;  -- Walking the index by this many rows costs as much as one descent.
    total bigint;
    lowest bigint;
    highest bigint;
    stray bigint;
BEGIN
    SELECT count(*), min(observation_id), max(observation_id) INTO total, lowest, highest FROM written;
    IF highest - lowest < total * steps_per_probe THEN
        -- Dense ids: walk their range once. A FULL JOIN is never a nested loop, however stale the statistics.
        SELECT min(k.observation_id) FILTER (WHERE o.exposure_id IS DISTINCT FROM k.exposure_id) INTO stray
        FROM written k
        FULL JOIN (SELECT id, exposure_id FROM ledger.observations WHERE id BETWEEN lowest AND highest) o
            ON o.id = k.observation_id;
    ELSE
        -- Scattered ids: probe for each, in order.
        SELECT min(observation_id) INTO stray
        FROM (SELECT observation_id, exposure_id FROM written ORDER BY observation_id OFFSET 0) k
        WHERE NOT EXISTS (
            SELECT FROM ledger.observations WHERE id = k.observation_id AND exposure_id = k.exposure_id OFFSET 0
        );
    END IF;
    IF stray IS NOT NULL THEN
        RAISE foreign_key_violation USING MESSAGE = format(
            'links.observation_id is %s, which is not an observation of the link''s exposure', stray
        );
    END IF;
    RETURN NULL;
END $$;
COMMENT ON FUNCTION ledger.check_linked_observations IS 'A link''s exposure is that of its observation.';

CREATE TRIGGER check_references AFTER INSERT ON ledger.observations REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.check_references('exposure_id', 'exposures', 'file_id', 'files');

CREATE TRIGGER check_observations AFTER INSERT ON ledger.links REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.check_linked_observations();

CREATE TRIGGER check_references AFTER INSERT ON ledger.links REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.check_references('linkage_id', 'linkages', 'made_in', 'revisions', 'ended_in', 'revisions');

CREATE TRIGGER check_references AFTER INSERT ON ledger.missed_detections REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.check_references(
    'linkage_id', 'linkages', 'exposure_id', 'exposures', 'made_in', 'revisions', 'ended_in', 'revisions'
);

CREATE TRIGGER check_references AFTER INSERT ON ledger.rival_links REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.check_references(
    'linkage_id', 'linkages', 'observation_id', 'observations', 'made_in', 'revisions', 'ended_in', 'revisions'
);

CREATE TRIGGER check_ending AFTER UPDATE ON ledger.links REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.check_references('ended_in', 'revisions');

CREATE TRIGGER check_ending AFTER UPDATE ON ledger.missed_detections REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.check_references('ended_in', 'revisions');

CREATE TRIGGER check_ending AFTER UPDATE ON ledger.rival_links REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.check_references('ended_in', 'revisions');


CREATE FUNCTION ledger.refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE restrict_violation USING MESSAGE = format('%s of %s is refused: %s', TG_OP, TG_TABLE_NAME, TG_ARGV[0]);
END $$;
COMMENT ON FUNCTION ledger.refuse IS 'Takes the reason to give.';

CREATE TRIGGER keep BEFORE UPDATE OR DELETE OR TRUNCATE ON ledger.observations
EXECUTE FUNCTION ledger.refuse('an observation is never edited or deleted');

CREATE TRIGGER keep BEFORE UPDATE OF id OR DELETE OR TRUNCATE ON ledger.exposures
EXECUTE FUNCTION ledger.refuse('other rows refer to them for ever');

CREATE TRIGGER keep BEFORE UPDATE OF id OR DELETE OR TRUNCATE ON ledger.files
EXECUTE FUNCTION ledger.refuse('other rows refer to them for ever');

CREATE TRIGGER keep BEFORE UPDATE OF id OR DELETE OR TRUNCATE ON ledger.linkages
EXECUTE FUNCTION ledger.refuse('other rows refer to them for ever');

CREATE TRIGGER keep BEFORE UPDATE OF id OR DELETE OR TRUNCATE ON ledger.revisions
EXECUTE FUNCTION ledger.refuse('other rows refer to them for ever');

CREATE TRIGGER keep BEFORE UPDATE OF linkage_id, observation_id, exposure_id, made_in ON ledger.links
EXECUTE FUNCTION ledger.refuse('end the row and make a new one');

CREATE TRIGGER keep BEFORE UPDATE OF linkage_id, exposure_id, made_in ON ledger.missed_detections
EXECUTE FUNCTION ledger.refuse('end the row and make a new one');

CREATE TRIGGER keep BEFORE UPDATE OF linkage_id, observation_id, made_in ON ledger.rival_links
EXECUTE FUNCTION ledger.refuse('end the row and make a new one');
