import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from renfdi_train.logs.survey import survey
from tests.renfdi_train.logs.reading import read, values

RAMP = np.arange(30.0)


def at(seconds):
    return np.datetime64("2022-06-01T08:00:00", "us") + np.timedelta64(round(1e6 * seconds), "us")


def channel(name="force", data=RAMP, **properties):
    return ChannelObject("Rig", name, data, properties)


@pytest.fixture
def written(tmp_path):
    def write(*segments, name="log.tdms"):
        with TdmsWriter(tmp_path / name) as writer:
            for channels in segments:
                writer.write_segment(channels)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("channels", "options", "step"),
    [
        ([channel(wf_increment=20.0, wf_xunit_string="ms")], {}, 0.02),
        ([channel(wf_increment=20.0, wf_xunit_string="Time (ms)")], {}, 0.02),
        ([channel(wf_increment=0.5, wf_xunit_string="Zeit")], {}, 0.5),
        ([channel(wf_increment=1.0), channel("Time", RAMP / 8, wf_increment=1.0)], {}, 0.125),
        ([channel(), channel("Time", 5 * RAMP, unit_string="ms")], {}, 0.005),
        ([channel(), channel("Taken", np.array([at(k / 2) for k in RAMP]))], {}, 0.5),
        ([channel(wf_increment=1.0)], {"sample_time": 0.04}, 0.04),
        ([channel(wf_increment=1.0, wf_start_time=at(0))], {}, 1),
    ],
)
def test_the_step_is_the_one_that_somebody_set(written, channels, options, step):
    log = read(written(channels), "force", **options)
    assert (log.sample_time, log.segments[0].values.ravel().tolist()) == (step, RAMP.tolist())


@pytest.mark.parametrize(
    ("starts", "lengths"),
    [([0, 100, 200], [30, 30, 30]), ([0, 3.001, 5.999], [90]), ([0, 0, 0], [90])],
)
def test_an_acquisition_that_starts_again_starts_a_segment(written, starts, lengths):
    path = written(*([channel(wf_increment=0.1, wf_start_time=at(each))] for each in starts))
    assert [len(each.time) for each in read(path, "force").segments] == lengths


def test_waveforms_are_lined_up_by_their_starts_in_one_file_or_two(written):
    early = channel(wf_increment=0.1, wf_start_time=at(0))
    late = channel("travel", RAMP[12:], wf_increment=0.1, wf_start_time=at(1), wf_start_offset=0.2)
    apart = f"{written([early], name='a.tdms')}+{written([late], name='b.tdms')}"
    for source in written([early, late]), apart:
        assert values(source, "force", "travel").tolist() == [RAMP[12:].tolist()] * 2


def test_what_is_no_signal_over_time_is_named(written):
    spectrum = channel("spectrum", wf_increment=2.0, wf_xunit_string="Hz")
    assert survey(written([channel(), spectrum, channel("spare", RAMP[:0])])).left_out == {
        "Rig.spectrum": "it runs over hz, and not over time",
        "Rig.spare": "it has no samples",
    }


def test_a_scale_that_is_not_known_never_gives_raw_values(written, capfd):
    def scaled(name, kind):
        scale = {"Scale_Type": kind, "Linear_Slope": 2.0, "Linear_Y_Intercept": 0.0}
        return channel(name, wf_increment=0.1, **{f"NI_Scale[0]_{k}": x for k, x in scale.items()})

    path = written([scaled("force", "Linear"), scaled("travel", "Map")])
    assert values(path, "force").tolist() == [(2 * RAMP).tolist()]
    assert "scale is not supported" in survey(path).left_out["Rig.travel"]
    assert "nptdms" not in capfd.readouterr().err
