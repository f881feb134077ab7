-- name: any_row
(SELECT FROM {} LIMIT 1);

-- name: hold
LOCK TABLE {} IN ACCESS EXCLUSIVE MODE;

-- name: count_others
WITH spaces AS (
    SELECT oid FROM pg_namespace WHERE nspname NOT IN ('ledger', 'skyledger') AND nspname NOT LIKE 'pg\_%'
), relations AS (
    SELECT oid FROM pg_class WHERE relnamespace IN (TABLE spaces)
)
SELECT (SELECT count(*) FROM pg_attribute WHERE attrelid IN (TABLE relations) AND NOT attisdropped),
    (SELECT count(*) FROM pg_constraint WHERE connamespace IN (TABLE spaces)),
    (SELECT count(*) FROM pg_proc WHERE pronamespace IN (TABLE spaces));

-- name: drop
DROP SCHEMA skyledger, ledger CASCADE;

-- name: guards
-- How to take each down, and how to put it up again. The indexes of constraints stay.
SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname),
    format('ALTER TABLE %s ENABLE TRIGGER %I', tgrelid::regclass, tgname)
FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid
WHERE relnamespace = 'ledger'::regnamespace AND NOT tgisinternal AND tgenabled = 'O'
UNION ALL
SELECT format('DROP INDEX %s', oid::regclass), pg_get_indexdef(oid)
FROM pg_class c
WHERE relnamespace = 'ledger'::regnamespace AND relkind = 'i' AND NOT relispartition
    AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = c.oid);

-- name: fill
COPY {} ({}) FROM STDIN;

-- name: restart
-- Unlike setval, this is undone by a rollback.
ALTER SEQUENCE {} RESTART WITH {};

-- name: analyze
ANALYZE {};
