import pytest

from scpt.earth.model_file import read_profile
from scpt.earth.travel_times import load_model
from scpt.model.errors import SettingsError

TOP = "layers:\n  - {depth-km: 0, vp: 6, vs: 3.5}\n"


def test_the_shipped_example_loads_by_name():
    model = load_model("platform")
    assert (model.moho_km, model.lg_km_s) == (45, 3.55)
    assert model.at(0).time("P", 30.0) == pytest.approx(5, abs=0.01)


def test_a_crust_alone_rests_on_the_standard_mantle(tmp_path):
    path = tmp_path / "crust.yaml"
    path.write_text("name: Щит\nlayers:\n  - depth-km: 0\n    vp: 6,1\n    vs: 3,5\n", "utf-16")
    model = load_model(path)
    assert (model.name, model.moho_km) == ("Щит", 35)
    assert (model.pg_km_s, model.lg_km_s) == pytest.approx((6.1, 3.5))
    assert 1 / model.at(0).slowness("P", 400.0) == pytest.approx(8.1, abs=0.05)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", ":1: the file is empty"),
        ("layers: []", ":1: `layers` must be a list"),
        ("layer:\n  - 1", ":1: unknown key 'layer'; did you mean layers?"),
        ("layers:\n  - {depth-km: 2, vp: 6, vs: 3.5}", ":2: the first layer must have depth-km 0"),
        (TOP + "  - {depth-km: 0, vp: 7, vs: 4}", ":3: depth-km must be more than"),
        (TOP + "  - {depth-km: 9, vp: nan, vs: 4}", ":3: vp 'nan' is not a number"),
        (TOP + "  - {depth-km: 9, vp: 6,5, vs: 4}", ":3: unknown key '5'; write decimals with a point"),
        (TOP + "  - {depth-km: 9, vp: 3.7, vs: 6.5}", ":3: vp must be at least"),
        (TOP + "  - {depth-km: 9, vp: 7}", ":3: `vs` is missing"),
        (TOP + "  - {depth-km: 9, vp: 7, vp: 7}", ":3: 'vp' is already given"),
        (TOP + "  - {depth-km: 40, vp: 7, vs: 4}", ":3: add the mantle"),
        (
            TOP + "  - {depth-km: 9, vp: 6500, vs: 4}",
            ":3: vp 6500 is out of range; it must be from 0.2 to 12 km/s; if",
        ),
        (TOP + "  - {depth-km: 9, vp: 6.5, vs: 1.73}", ":3: vp must be at most 2.5 times vs"),
        (TOP + "  - {depth-km: 35, vp: 11.8, vs: 4.5}", ":3: vp 11.8 is faster than any rock"),
        (TOP + "  - {depth-km: 350, vp: 8.1, vs: 4.5}", ":1: the mantle"),
        ("layers:\n  - {depth-km: 0, vp: 0.6, vs: 0.35}", ":2: vp 0.6 must be at least 3 km/s"),
        ("depth,vp,vs\n0,6,3.5\n", ": this is a CSV table, but a velocity model"),
        (TOP + "pg-km-s: 3.6", ":1: Pg"),
        (TOP + "\t- 3", ":3: not valid YAML"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_mistake_is_named_with_file_and_line(tmp_path, text, complaint):
    path = tmp_path / "model.yaml"
    path.write_text(text)
    with pytest.raises(SettingsError) as raised:
        load_model(path)
    assert str(raised.value).startswith(f"{path}{complaint}")


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(SettingsError, match=r"ak135: no such velocity model.*iasp91, platform"):
        load_model("ak135")


def test_slow_sediments_and_speeds_with_their_unit_are_read(tmp_path):
    path = tmp_path / "basin.yaml"
    path.write_text(
        "layers:\n- {depth_km: 0, Vp: 1800 m/s, Vs: 400 м/с}\n- {depth-km: 500 m, vp: 6, vs: 3.5}"
    )
    assert read_profile(path).levels[1:3] == ((0.5, 1.8, 0.4), (0.5, 6, 3.5))
