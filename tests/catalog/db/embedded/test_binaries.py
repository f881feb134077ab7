import os

import pytest

from catalog.db.embedded import binaries
from catalog.db.embedded.account import account_for
from catalog.errors import CatalogError


@pytest.fixture
def fake(tmp_path, monkeypatch):
    """fake(name, version) gives a folder of programs. The machine's own are out of sight."""
    monkeypatch.setattr(binaries, "DEBIAN", tmp_path / "debian")
    monkeypatch.setenv("PATH", str(tmp_path / "on path"))
    monkeypatch.delenv(binaries.VARIABLE, raising=False)

    def fake(name, version="18.1", programs=("postgres", "initdb")):
        (folder := tmp_path / name).mkdir()
        for program in programs:
            (folder / program).write_text(f"#!/bin/sh\necho '{program} (PostgreSQL) {version}'\n")
            (folder / program).chmod(0o755)
        return folder

    return fake


def chosen():
    return binaries.of_the_system(lambda _: True)


def test_a_named_folder_comes_before_debians_and_that_before_the_path(fake, monkeypatch):
    assert chosen() is None
    assert fake("on path") == chosen()
    assert fake("debian", "18.0 (Debian 18.0-1)") == chosen()
    monkeypatch.setenv(binaries.VARIABLE, str(named := fake("named")))
    assert chosen() == named


@pytest.mark.parametrize("version", ["17.6", "19.0", "180.1", "18beta2"])
def test_another_version_is_passed_over(fake, version):
    fake("on path", version)
    assert chosen() is None


def test_a_link_on_the_path_leads_to_its_folder(fake):
    (fake("on path", programs=()) / "postgres").symlink_to((real := fake("real")) / "postgres")
    assert chosen() == real


def test_the_working_directory_is_not_searched(fake, monkeypatch):
    monkeypatch.chdir(fake("here"))
    monkeypatch.setenv("PATH", os.pathsep.join([".", ""]))
    assert chosen() is None


def test_what_the_servers_user_cannot_run_is_passed_over(fake):
    private, public = fake("debian"), fake("on path")
    assert binaries.of_the_system(lambda program: program.parent != private) == public


def test_a_named_folder_that_will_not_do_is_an_error(fake, monkeypatch):
    fake("debian")
    (fake("broken") / "postgres").write_text("#!/bin/sh\nexit 127\n")
    for folder, fault in [
        (fake("old", "15.8"), r"it is postgres \(PostgreSQL\) 15.8"),
        (fake("partial", programs=["postgres"]), "it holds no initdb"),
        (binaries.DEBIAN.with_name("broken"), "does not run"),
    ]:
        monkeypatch.setenv(binaries.VARIABLE, str(folder))
        with pytest.raises(CatalogError, match=fault):
            chosen()


def test_the_bundled_programs_are_the_last_resort(fake, monkeypatch, tmp_path):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    assert account_for(tmp_path).programs == binaries.installed_packages() / binaries.BUNDLED / "bin"
    assert fake("on path") == account_for(tmp_path).programs
