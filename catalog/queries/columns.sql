-- name: published
SELECT relname, coalesce(obj_description(c.oid, 'pg_class'), ''), attname, format_type(atttypid, NULL),
       coalesce(col_description(c.oid, attnum), '')
FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
WHERE relnamespace = 'skyledger'::regnamespace AND relkind = 'v' ORDER BY relname, attnum;

-- name: of_result
SELECT name, format_type(type, NULL),
       coalesce(col_description(origin, number), col_description(attrelid, attnum), '')
FROM unnest(%(names)s::text[], %(types)s::oid[], %(tables)s::oid[], %(numbers)s::int[])
     WITH ORDINALITY AS field (name, type, origin, number, place)
LEFT JOIN pg_attribute ON attrelid = ('skyledger.' || %(view)s)::regclass AND attname = name
ORDER BY place;
