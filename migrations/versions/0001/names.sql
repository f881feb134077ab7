-- Every id and name that the catalog has given out leads to the object that stands for it now.

CREATE FUNCTION skyledger.linkage_of(id_or_name text) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    as_source CONSTANT bigint := substring(id_or_name FROM '^SKY([1-9][0-9]{0,17})$');
    as_linkage CONSTANT bigint := substring(id_or_name FROM '^L([1-9][0-9]{0,17})$');
    named CONSTANT bigint := coalesce(
        (SELECT linkage_id FROM ledger.sources WHERE id = as_source),
        (SELECT id FROM ledger.linkages WHERE id = as_linkage),
        (SELECT s.linkage_id FROM ledger.source_names n JOIN ledger.sources s ON s.id = n.source_id
         WHERE n.name = id_or_name)
    );
BEGIN
    RETURN (
        WITH RECURSIVE chain AS (
            SELECT id, merged_into FROM ledger.linkages WHERE id = named
            UNION
            SELECT l.id, l.merged_into FROM chain JOIN ledger.linkages l ON l.id = chain.merged_into
        )
        SELECT id FROM chain WHERE merged_into IS NULL
    );
END $$;
COMMENT ON FUNCTION skyledger.linkage_of IS
    'The linkage_id that an id (SKY12, L34) or else an exact name leads to, across merges; null if none.';

CREATE FUNCTION skyledger.source_of(id_or_name text) RETURNS text
LANGUAGE sql STABLE STRICT PARALLEL SAFE
RETURN (SELECT source FROM skyledger.linkages WHERE linkage_id = skyledger.linkage_of(id_or_name));
COMMENT ON FUNCTION skyledger.source_of IS 'The present id of the object that an id or name leads to; null if none.';
