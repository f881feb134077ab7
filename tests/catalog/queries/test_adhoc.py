import json

import pytest

from jobs.cli.querying import TABLE_ROWS

WRITES = [
    "DELETE FROM ledger.events",
    "/* SELECT */ DROP TABLE ledger.events",
    "WITH gone AS (DELETE FROM ledger.events RETURNING 1) SELECT * FROM gone",
    "SELECT 1; COMMIT; DELETE FROM ledger.events",
    "EXPLAIN SELECT 1; COMMIT; DELETE FROM ledger.events",
    "EXPLAIN ANALYZE DELETE FROM ledger.events",
    "SELECT set_config('transaction_read_only', 'off', true)",
    "SELECT nextval('ledger.events_id_seq')",
    "SELECT * INTO public.copy FROM events",
    "COPY ledger.events TO STDOUT",
    "",
]


def test_nothing_can_be_written(cli, conn, small_catalog):
    for query in WRITES:
        code, answer, complaint = cli("sql", query)
        assert (code, answer, complaint.count("\n")) == (2, "", 1), query
    state = "SELECT count(*), to_regclass('public.copy'), nextval('ledger.events_id_seq') FROM ledger.events"
    assert conn.execute(state).fetchone() == (5, None, 6)


def test_a_table_keeps_text_as_text(cli):
    query = "-- a=b\nVALUES ('[red]100%[/red]', 1.5), ('\x1b[2J', -20), (NULL, NULL);"
    assert cli("sql", query).stdout.splitlines() == [
        "column1          column2",
        "---------------  -------",
        "[red]100%[/red]      1.5",
        r"\x1b[2J              -20",
        "",
    ]


def test_csv(cli):
    query = """SELECT '=1+1' AS "@a", -1.5 AS b, '-12' AS c, true AS d, NULL AS e, ARRAY['x,y'] AS f"""
    lines = cli("sql", query, "--format", "csv").stdout.splitlines()
    assert lines == ["'@a,b,c,d,e,f", '\'=1+1,-1.5,-12,true,,"[""x,y""]"']


def test_json_has_no_nan_and_no_rounded_id(cli):
    query = """
        SELECT 'NaN'::float8 AS a, 9007199254740993 AS b, 7 AS linkage_id, count(*) AS n,
               '2025-01-01 01:00+01'::timestamptz AS t FROM sources"""
    assert json.loads(cli("sql", query, "--format", "json").stdout) == [
        {"a": None, "b": "9007199254740993", "linkage_id": "7", "n": 0, "t": "2025-01-01T00:00:00Z"}
    ]
    assert "rename one with AS" in cli("sql", "SELECT 1 a, 2 a", "--format", "json").stderr


@pytest.mark.parametrize(("style", "text"), [("csv", "ra\n"), ("json", "[]\n"), ("table", "ra\n--\n")])
def test_an_empty_result(cli, style, text):
    assert cli("sql", "SELECT ra FROM sources", "--format", style) == (0, text, "")


def test_only_a_table_that_was_cut_is_flagged(cli):
    assert cli("sql", f"SELECT generate_series(1, {TABLE_ROWS})").stderr == ""
    longer = f"SELECT generate_series(0, {TABLE_ROWS})"
    assert "Only the first 10,000 rows" in cli("sql", longer).stderr
    assert len(json.loads(cli("sql", longer, "--format", "json").stdout)) == TABLE_ROWS + 1


def test_a_mistake_gets_the_servers_advice(cli):
    code, _, message = cli("sql", "SELECT belif FROM sources")
    assert code == 2
    assert 'column "belif" does not exist. Perhaps you meant' in message


def test_explain_and_show(cli):
    assert "Result" in cli("sql", "EXPLAIN SELECT 1").stdout
    assert cli("sql", "SHOW jit", "--format", "csv").stdout == "jit\noff\n"
