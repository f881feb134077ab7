from jobs.worker.arrivals import Arrivals


def test_a_file_is_taken_once_it_has_settled_and_again_if_it_changes(tmp_path):
    arrivals, path = Arrivals(tmp_path, 5, {}), tmp_path / "night.csv"
    path.touch()
    assert arrivals.look(0) == arrivals.look(10) == []
    path.write_text("mjd")
    assert arrivals.look(11) == []
    path.write_text("mjd,ra")
    assert arrivals.look(15) == arrivals.look(19) == []
    [arrival] = arrivals.look(20)
    arrivals.mark_done(arrival)
    assert arrivals.look(30) == arrivals.look(40) == []
    path.write_text("mjd,ra,dec")
    assert (arrivals.look(41), [one.path for one in arrivals.look(46)]) == ([], [path])


def test_a_file_that_is_open_for_writing_waits_however_long_it_pauses(tmp_path):
    arrivals = Arrivals(tmp_path, 5, {})
    with (tmp_path / "night.csv").open("wb", buffering=0) as stream:
        stream.write(b"mjd")
        assert arrivals.look(0) == arrivals.look(1000) == []
    assert len(arrivals.look(1001)) == 1
