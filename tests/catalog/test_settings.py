import json

import pytest

from catalog.errors import InputError
from catalog.settings import Loop, Settings, Stars, load_settings


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my settings.toml"


def test_no_file_and_an_empty_file_give_the_defaults(path):
    path.touch()
    assert load_settings(None) == load_settings(path) == Settings()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_file_overrides_only_what_it_names(path, encoding):
    text = "[loop]\npasses = 100\nuse_magnitudes = false\n[star]\nfastest_arcsec_per_year = 3 # Für M31\n"
    path.write_text(text, encoding=encoding)
    settings = load_settings(path)
    assert settings == Settings(Loop(passes=100, use_magnitudes=False), star=Stars(3.0))
    assert isinstance(settings.star.fastest_arcsec_per_year, float)


def test_the_settings_that_a_revision_records_can_be_loaded_again(path):
    lines = [
        f"{section}.{name} = {json.dumps(value)}"
        for section, values in Settings().as_dict().items()
        for name, value in values.items()
    ]
    path.write_text("\n".join(lines))
    assert "loop.use_magnitudes = true" in lines
    assert load_settings(path) == Settings()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[loop", "is not TOML in UTF-8"),
        ("[loop]".encode("utf-16"), "is not TOML in UTF-8"),
        (b"[lop]", "lop is not a setting. Choose from: loop, frames"),
        (b"passes = 3", "passes is not a setting. Choose from: loop, frames"),
        (b"loop.pases = 3", "loop.pases is not a setting. Choose from: passes, "),
        (b"loop = 3", "loop is a section. Write it as [loop]."),
        (b"[[loop]]", "loop is a section. Write it as [loop]."),
        (b"loop.passes = 2.5", "loop.passes is 2.5; it must be a whole number."),
        (b"loop.passes = true", "loop.passes is True; it must be a whole number."),
        (b"loop.use_magnitudes = 1", "loop.use_magnitudes is 1; it must be true or false."),
        (b"loop.sigma_arcsec = '1'", "loop.sigma_arcsec is '1'; it must be a number."),
        (b"loop.passes = 0", "loop.passes is 0; it must lie between 1 and 100."),
        (b"loop.cull_below = 0.6", "loop.cull_below is 0.6; it must lie between 1e-06 and 0.5."),
        (b"loop.cull_below = nan", "loop.cull_below is nan; it must lie between"),
        (b"star.fastest_arcsec_per_year = inf", "star.fastest_arcsec_per_year is inf; it must lie between"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError) as caught:
        load_settings(path)
    assert str(caught.value).startswith(str(path))
    assert message in str(caught.value)


def test_a_missing_file_and_a_folder_cannot_be_read(path):
    with pytest.raises(InputError, match=r"Cannot read the settings in .*my settings\.toml: No such file"):
        load_settings(path)
    with pytest.raises(InputError, match=r"Cannot read the settings in .*: Is a directory"):
        load_settings(path.parent)
