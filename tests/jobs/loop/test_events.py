import json
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np
import psycopg
import pytest

from catalog.db.events import EVENT_TYPES
from catalog.db.revisions import revision
from catalog.queries import feed

MANUAL = (Path(__file__).resolve().parents[3] / "docs" / "events.md").read_text()
AN_EVENT = """INSERT INTO ledger.events (made_in, type, linkage_id, observations, reason)
    VALUES (%s, 'gained', 1, 1, %s)"""


@pytest.fixture
def heard(catalog):
    """heard() gives the notifications since it was last called."""
    with catalog.connect() as listener:
        listener.execute("LISTEN skyledger_events")

        def heard():
            listener.execute("NOTIFY skyledger_events, 'no more'")  # They arrive in order of commit.
            payloads = []
            while "no more" not in payloads:
                payloads += [news.payload for news in listener.notifies(stop_after=1)]
            return [json.loads(payload) for payload in payloads[:-1]]

        yield heard


def test_the_manual_lists_every_type():
    assert tuple(re.findall(r"^\| `(\w+)` \|", MANUAL, re.MULTILINE))[1:] == EVENT_TYPES


def test_each_revision_is_announced_with_its_counts(sky, heard):
    for years in (np.linspace(0, 1, 6), [1.1, 1.2]):
        sky.background(sky.expose(years))
        sky.ingest()
        sky.run()
    events = sky.rows("SELECT revision, type FROM events")
    assert {"born", "discovered", "gained"} <= {event.type for event in events}
    assert heard() == [
        {"revision": number, "job": job, "events": Counter(e.type for e in events if e.revision == number)}
        for number, job in sky.rows("SELECT number, job FROM revisions ORDER BY number")
    ]


def test_nothing_is_announced_before_a_commit_or_without_one(sky, conn, heard):
    sky.background(sky.expose([0, 1]))
    sky.do("ingest", sky.write(sky.pending), "--dry-run")
    with conn.transaction(force_rollback=True):
        with revision(conn, "match", {}) as doomed:
            conn.execute(AN_EVENT, [doomed.id, "never"])
        assert heard() == []
    assert sky.do("run") == "Nothing changed.\n"
    assert heard() == []


def test_jobs_that_commit_out_of_order_leave_no_gap(catalog, conn, small_catalog, heard):
    def after(cursor):
        rows = conn.execute("SELECT event_id, reason FROM events_after(%s)", [cursor]).fetchall()
        assert [int(one["event_id"]) for one in feed.events(conn, cursor=cursor)["items"]] == [
            row[0] for row in rows
        ]
        return rows

    cursor = after(0)[-1][0]
    conn.execute("SELECT setval('ledger.revisions_id_seq', 100)")
    with catalog.connect() as other, revision(other, "match", {}) as slow:
        other.execute(AN_EVENT, [slow.id, "slow"])
        with revision(conn, "import", {}) as quick:
            conn.execute(AN_EVENT, [quick.id, "quick"])
        [(cursor, reason)] = after(cursor)
        assert reason == "quick"
    [(late, reason)] = after(cursor)
    assert (reason, late < cursor, after(late)) == ("slow", True, [])
    assert [news["revision"] for news in heard()] == [quick.number, slow.number]
    with pytest.raises(psycopg.errors.InvalidParameterValue, match="no event 999"):
        after(999)


def test_the_manuals_listener_hears_each_event_once(catalog, conn, small_catalog):
    example = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], example)
    stream = example["follow"](catalog.url)
    stored = conn.execute("SELECT event_id FROM events ORDER BY revision, event_id").fetchall()
    assert [next(stream)[:1] for _ in stored] == stored
    conn.execute("SELECT setval('ledger.revisions_id_seq', 100)")
    with ThreadPoolExecutor(1) as pool:
        for reason in ("first", "second"):
            coming = pool.submit(next, stream)
            with revision(conn, "match", {}) as job:
                conn.execute(AN_EVENT, [job.id, reason])
                assert not coming.done()
            assert coming.result()[-1] == reason
    stream.close()


def test_a_discovery_is_told_once_and_when_belief_is_reached(sky):
    sky.do("import", sky.write([dict(zip(("ra", "dec"), sky.place(20, 20), strict=True))]), "--epoch", 2023)
    for years in (np.linspace(0, 1, 6), [1.1, 1.2]):
        sky.background(sky.expose(years), false=30)
        sky.ingest()
        sky.run()
    first_believed = sky.rows("""
        SELECT linkage_id, min(revision) FROM belief_history JOIN linkages USING (linkage_id)
        WHERE belief_history.belief >= 0.5 AND origin = 'new' GROUP BY 1 ORDER BY 1""")
    told = sky.rows("SELECT linkage_id, revision FROM events WHERE type = 'discovered' ORDER BY 1")
    assert len(told) >= 40
    assert told == first_believed


def test_what_is_freed_is_told_apart_from_what_is_lost(sky):
    looks = sky.expose(np.linspace(0, 1, 12))
    sky.background(looks)
    sky.star("old", 0, 0, looks[1:], noise=0.03)
    sky.star("new", 0.3, 0, looks[:1], noise=0.0)
    sky.star("ghost", 10, 10, looks[:3])
    sky.ingest()
    sky.run()
    later = sky.expose(np.linspace(1.1, 2, 30))
    sky.background(later)
    sky.star("old", 0, 0, later, noise=0.03)
    sky.star("new", 0.3, 0, later, noise=0.03)
    sky.ingest()
    sky.run()

    expected = Counter()
    [(last,)] = sky.rows("SELECT max(number) FROM revisions")
    holders = [
        dict(sky.rows("SELECT observation_id, linkage_id FROM links_at(%s)", n)) for n in range(last + 1)
    ]
    ended = sky.rows("SELECT revision, linkage_id FROM events WHERE type IN ('merged', 'culled')")
    for number, (before, after) in enumerate(pairwise(holders), 1):
        for observation, holder in before.items():
            if observation not in after:
                expected[number, holder, "freed"] += 1
            elif after[observation] != holder and (number, holder) not in ended:
                expected[number, holder, "lost"] += 1
    told = sky.rows(
        "SELECT revision, linkage_id, type, observations FROM events WHERE type IN ('lost', 'freed')"
    )
    assert {event[:3]: event.observations for event in told} == expected
    assert {event.type for event in told} == {"lost", "freed"}


@pytest.mark.parametrize(
    ("alarm", "told"), [("shift_sigmas = 2", True), ("shift_sigmas = 6", False), ("shift_arcsec = 4", False)]
)
def test_a_source_that_is_not_where_it_was_predicted_has_shifted(sky, alarm, told):
    ra, dec = sky.place(2.8, 0)
    known = {"ra": ra, "dec": dec, "ra_error": 1000, "dec_error": 1000, "pmra": 0, "pmdec": 0}
    sky.do("import", sky.write([known | {"pmra_error": 1, "pmdec_error": 1}]), "--epoch", 2023.5)
    looks = sky.expose(np.linspace(0, 1, 10))
    sky.background(looks)
    sky.star("astray", 0, 0, looks, noise=0.03)
    sky.ingest()
    sky.run(f"[alarm]\n{alarm}")
    assert sky.sources_of("astray") == ["SKY1"]
    shifted = sky.rows("SELECT source, reason FROM events WHERE type = 'shifted'")
    assert [event.source for event in shifted] == ["SKY1"] * told
    if told:
        figures = re.fullmatch(
            r"its place at 2024-02-25 06:00 UTC moved by (.*) arcsec, or (.*) sigmas", shifted[0][1]
        )
        assert tuple(map(float, figures.groups())) == pytest.approx((2.8, 2.8), abs=0.15)
        assert shifted[0].reason[:20] in sky.do("show", "SKY1", "--json")
