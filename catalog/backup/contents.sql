-- name: tables
SELECT relname::text, ARRAY(
    SELECT attname::text FROM pg_attribute
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
    ORDER BY attnum
), ARRAY(
    SELECT referred.relname::text FROM pg_constraint JOIN pg_class referred ON referred.oid = confrelid
    WHERE conrelid = c.oid AND confrelid <> c.oid AND NOT referred.relispartition
    ORDER BY 1
)
FROM pg_class c
WHERE relnamespace = 'ledger'::regnamespace AND relkind IN ('r', 'p') AND NOT relispartition
    AND relname <> ALL (%(left_out)s)
ORDER BY relname;

-- name: sequences
SELECT relname::text FROM pg_class WHERE relnamespace = 'ledger'::regnamespace AND relkind = 'S' ORDER BY relname;
