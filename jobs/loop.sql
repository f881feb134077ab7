-- name: outgrown
SELECT format('ANALYZE (SKIP_LOCKED) %s', oid::regclass)
FROM pg_class
WHERE relnamespace = 'ledger'::regnamespace AND relkind = 'r'
    AND pg_relation_size(oid) / current_setting('block_size')::int > 2 * relpages + 10;
