-- name: sample_lightly
SET LOCAL default_statistics_target = 10;

-- name: outgrown
SELECT format('ANALYZE (SKIP_LOCKED) %s', oid::regclass)
FROM pg_class
WHERE relnamespace = 'ledger'::regnamespace AND relkind = 'r'
    AND pg_relation_size(oid) / current_setting('block_size')::int > 1.2 * relpages;
