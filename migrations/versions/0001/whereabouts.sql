-- A job looks for an orbit only by its row of whereabouts. So whoever writes a fit, the row must follow.

CREATE FUNCTION ledger.reset_whereabouts() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off AS $$
BEGIN
    IF TG_OP = 'UPDATE' THEN
        DELETE FROM ledger.whereabouts
        WHERE linkage_id = ANY (ARRAY(SELECT id FROM written WHERE kind = ANY (TG_ARGV)));
    END IF;
    INSERT INTO ledger.whereabouts (linkage_id, kind, first_mjd, last_mjd)
    SELECT id, kind, '-Infinity', '-Infinity' FROM written WHERE kind = ANY (TG_ARGV) AND ended_in IS NULL;
    RETURN NULL;
END $$;
COMMENT ON FUNCTION ledger.reset_whereabouts IS 'Takes the kinds that roam for ever.';

CREATE TRIGGER add_whereabouts AFTER INSERT ON ledger.linkages REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.reset_whereabouts('asteroid');

CREATE TRIGGER reset_whereabouts AFTER UPDATE ON ledger.linkages REFERENCING NEW TABLE AS written
EXECUTE FUNCTION ledger.reset_whereabouts('asteroid');
