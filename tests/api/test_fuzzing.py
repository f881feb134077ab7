"""schemathesis makes requests from the OpenAPI document, valid and not, and holds the answers to it."""

import pytest
import schemathesis
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
TIMES = ["59000.5", "2023-02-25T06:00:00", "2016-12-31T23:59:60", "60010.25"]
SPAN = ("start", "stop", "steps")
# Random text is seldom an id or a time, so most requests are given real ones.
REAL = {
    "source": ["SKY1", "SKY2", "SKY4", "L5", "=1+1", "3200", "7", "SKY11", "SKY12"],
    "ejection_id": ["1", "2"],
    "observation_id": ["1", "3", "5"],
    **dict.fromkeys(("time", "start", "stop"), TIMES),
    "site": ["500", "026", "-70.7,-30.2,2650"],
    "observer": ["0,0,2"],
    "as_of": ["0", "3", "2025-01-01"],
}


@pytest.fixture
def operations(client, small_body, conn, cli, orbit_line, tmp_path):
    for table in ("revisions", "files", "linkages", "sources"):
        conn.execute(f"ALTER TABLE ledger.{table} ALTER id RESTART 100")
    (tmp_path / "orbit.dat").write_text(orbit_line("00007"))
    assert cli("import", tmp_path / "orbit.dat").code == 0
    schema = schemathesis.openapi.from_wsgi("/api/v1/openapi.json", client.application)
    return [each.ok() for each in schema.get_all_operations()]


@pytest.mark.parametrize("mode", list(GenerationMode))
def test_no_request_gives_a_500_or_an_undescribed_answer(operations, mode):
    answered = set()
    for operation in operations:

        @seed(1)
        @settings(max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck))
        @given(operation.as_strategy(generation_mode=mode), st.data())
        def ask(case, data):
            for values in (case.path_parameters, case.query):
                for name in sorted(REAL.keys() & (values if isinstance(values, dict) else ())):
                    values[name] = data.draw(st.sampled_from([*REAL[name], values[name]]))
            if case.path.endswith("ephemeris") and data.draw(st.booleans()):
                # OpenAPI cannot say that it needs either a time or a span, so chance seldom gives just one.
                rest = {name: value for name, value in (case.query or {}).items() if name not in SPAN}
                case.query = rest | {"time": TIMES[-1]}
            if case.call_and_validate(checks=CHECKS).status_code == 200:
                answered.add(case.path)

        if mode == GenerationMode.POSITIVE or list(operation.query):  # Any text is a valid path.
            ask()
    assert mode == GenerationMode.NEGATIVE or answered == {operation.path for operation in operations}
