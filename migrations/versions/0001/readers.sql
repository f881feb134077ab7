-- Roles belong to the server and not to one catalog, and the catalog's owner may have no right to create any.
-- So the schema makes none, and admits those that it is given.

CREATE PROCEDURE skyledger.admit_reader(role_name text) LANGUAGE plpgsql AS $$
BEGIN
    -- GRANT only warns one who may not grant.
    IF NOT has_schema_privilege('ledger', 'USAGE WITH GRANT OPTION') THEN
        RAISE insufficient_privilege USING MESSAGE = 'Only the owner of the catalog may admit a reader.';
    END IF;
    -- The functions read the tables with their caller's rights: otherwise the planner would not inline them.
    -- A backup reads the sequences.
    EXECUTE format(
        'GRANT USAGE ON SCHEMA skyledger, ledger TO %1$I;
         GRANT SELECT ON ALL TABLES IN SCHEMA skyledger, ledger TO %1$I;
         ALTER DEFAULT PRIVILEGES IN SCHEMA skyledger, ledger GRANT SELECT ON TABLES TO %1$I;
         GRANT SELECT ON ALL SEQUENCES IN SCHEMA ledger TO %1$I;
         ALTER DEFAULT PRIVILEGES IN SCHEMA ledger GRANT SELECT ON SEQUENCES TO %1$I',
        role_name
    );
END $$;
COMMENT ON PROCEDURE skyledger.admit_reader IS
    'Lets an existing role read the whole catalog, also after upgrades, and gives it no right to change it.';
