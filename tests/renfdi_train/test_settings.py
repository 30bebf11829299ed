from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from renfdi_codegen.errors import InputError
from renfdi_train.settings import Settings, settings_from

TEXT = 'sensors = ["öl"]\nseed = 3\n[log]\nsample_time = 1\n[sensor."öl"]\nmin_fault = 2.5\n'
ROOT = Path(__file__).parent.parent.parent


def read(tmp_path, content):
    (tmp_path / "a.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    found = settings_from(tmp_path / "a.toml")
    found.check_channels()
    return found


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    found = read(tmp_path, TEXT.replace("\n", newline).encode(encoding))
    assert (found.sensors, found.seed, found.of_sensor("öl").min_fault) == (("öl",), 3, 2.5)


def test_later_settings_override_key_by_key(tmp_path):
    found = read(tmp_path, TEXT).updated({"seed": 4, "log": {"time": "t"}})
    assert (found.seed, found.log.time, found.log.sample_time) == (4, "t", 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.encode("cp1252"), "a.toml: line 1 is not UTF-8"),
        ("effort = 1,5", "a.toml is not valid TOML.*line 1"),
        ("sensor_s = []", "a.toml: 'sensor_s' is not a setting. Did you mean 'sensors?'"),
        ("[alarms]\nheal_tim = 1", "in alarms, 'heal_tim' .* Did you mean 'heal_time'"),
        ("[log]\nsampletime = 1", "in log, 'sampletime' .* Did you mean 'sample_time'"),
        ("[log]\nsample_time = -1", "a.toml.*sample.time"),
        ("effort = nan", "a.toml: effort is nan"),
        ("seed = true", "a.toml: seed is True"),
        ('sensors = "a"', "sensors is 'a', but should be a valid list"),
        ('[faults]\nkinds = ["bais"]', "faults.kinds.0 is 'bais', but should be 'bias'"),
        ('[filters]\nform = "direct"\nmin_own_gain = 0.5', "cannot guarantee min_own_gain"),
        ("[filters]\nmax_states = 1000", "max_states is 1000.* 64"),
        ("", "no sensors are named"),
        ('inputs = ["a"]\nsensors = ["a"]', "'a' is named twice"),
        ('sensors = ["speed"]\n[sensor.sped]\nmin_fault = 1', "'sped'.*Did you mean 'speed'"),
        ('sensors = ["a"]\n[sensor.a.max_gain]\na = 0.5', "own gain .* below 1"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.name)
def test_the_example_configs_are_valid_and_survive_a_banks_provenance(path):
    found = settings_from(path)
    found.check_channels()
    assert settings_from(found.recorded()).recorded() == found.recorded()


def test_every_setting_is_in_the_manual():
    schema, manual = Settings.model_json_schema(), (ROOT / "docs/settings.md").read_text()
    tables = [schema, *(table for name, table in schema["$defs"].items() if name != "LogOptions")]
    assert [key for table in tables for key in table["properties"] if key not in manual] == []


keys = st.sampled_from([*Settings.model_fields, "sample_time", "dbc", "kinds", "max_gain", "a"])
values = st.sampled_from(
    ["1", "-1", "0.5", "inf", "true", '"a"', "[]", '["a"]', "{}", "[{a=1}]", "1979-05-27"]
)
lines = st.builds(
    lambda path, value: f"{'.'.join(path)} = {value}",
    st.lists(keys, min_size=1, max_size=3),
    values,
)


@settings(max_examples=300)
@given(st.binary(max_size=30) | st.lists(lines, max_size=3).map("\n".join))
def test_any_file_gives_settings_or_an_error_that_names_it(tmp_path, content):
    (tmp_path / "a.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    try:
        outcome = settings_from(tmp_path / "a.toml")
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Settings) or "a.toml" in outcome
