import json
import subprocess
import sys
from dataclasses import replace

import pytest

from catalog.errors import InputError
from catalog.settings import Loop, Settings, Stars, load_settings
from catalog.sky.bodies import BUILT_IN, SmallBody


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
        (b"[body]\nradii_km = 1", "each body is a section. Write it as [body.NAME]."),
        (b"[body.Earth]", "body.Earth needs another name"),
        (b"[body.bennu]\n[body.BENNU]", "body.BENNU is defined twice"),
        (b"body.eros.radii_km = 8", "body.eros lacks gm_km3_s2, which"),
        (b"body.bennu.mass = 8", "body.bennu.mass is not a setting. Choose from: gm_km3_s2, "),
        (b"body.bennu.radii_km = [1, 2]", "radii_km is [1, 2]; it must be a list of 3 numbers."),
        (b"body.bennu.roughness = true", "roughness is True; it must be a number."),
        (b"body.bennu.pole_deg = [0, 91]", "pole_deg is [0, 91]; 91 must lie between -90 and 90."),
        (b"body.bennu.shape = 1", "shape is 1; it must be the name of an OBJ file"),
        (b"body.bennu.gm_km3_s2 = 4.89", "would have a density of 1.2e+09 g/cm3"),
        (b"body.bennu.radii_km = 245", "would have a density of 1.2e-09 g/cm3"),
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


def test_a_body_is_defined_or_changed_in_any_letter_case(path):
    path.write_text("[body.Ryugu]\ngm_km3_s2 = 3e-8\nradii_km = 0.45\n[body.BENNU]\nshape = 'shapes/b.obj'")
    settings = load_settings(path)
    assert settings.body_named("RYUGU") == SmallBody(3e-8, (0.45, 0.45, 0.45))
    assert settings.body_named("Bennu") == replace(BUILT_IN["bennu"], shape=str(path.parent / "shapes/b.obj"))
    assert settings.body_named("eros") is None

    recorded = json.loads(json.dumps(settings.as_dict()))["body"]
    lines = [f"body.{name}.{key} = {json.dumps(v)}" for name in recorded for key, v in recorded[name].items()]
    path.write_text("\n".join(lines))
    assert load_settings(path) == settings


def test_settings_without_a_body_load_no_numpy(path):
    path.write_text("loop.passes = 3")
    code = (
        "import pathlib, sys; from catalog.settings import load_settings; "
        "load_settings(pathlib.Path(sys.argv[1])).as_dict(); sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, path], check=False).returncode == 0
