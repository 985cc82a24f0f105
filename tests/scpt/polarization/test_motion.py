import numpy as np
import obspy
import pytest

from scpt import polarization
from scpt.model.errors import DataError, SettingsError
from scpt.polarization import Direction

RAY = Direction(205, 46)


def rows(stream):
    return np.array([stream.select(component=letter)[0].data for letter in "ZNE"])


def test_a_stream_in_any_order_gives_what_its_array_gives():
    stream = obspy.read().sort()
    assert [trace.stats.channel[-1] for trace in stream] == ["E", "N", "Z"]
    assert polarization.estimate(stream, "scan") == polarization.estimate(rows(stream), "scan")
    from_stream = polarization.detector(stream, "max-direction")
    assert np.array_equal(from_stream, polarization.detector(rows(stream), "max-direction", rate_hz=100))


def test_traces_are_cut_to_the_time_that_they_share():
    stream = obspy.read()
    expected = polarization.omega_p(rows(stream)[:, 200:-100], RAY)
    stream[0].trim(starttime=stream[0].stats.starttime + 2)
    stream[1].trim(endtime=stream[1].stats.endtime - 1)
    assert polarization.omega_p(stream, RAY) == expected


def with_gap(stream):
    start = stream[0].stats.starttime
    return stream.cutout(start + 5, start + 6)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (np.ones((40, 3)), "shape"),
        (np.ones((3, 0)), "shape"),
        ([[1, 2], [1], [1, 2]], "equally long"),
        (np.full((3, 5), np.nan), "NaN"),
        (obspy.read()[:2], "0 traces of component E"),
        (with_gap(obspy.read()), "2 traces of component Z"),
        (with_gap(obspy.read()).merge(), "gap"),
        (obspy.read()[:2] + obspy.read()[2:].decimate(2, no_filter=True), "sampling rate"),
    ],
)
def test_unusable_data_is_refused_with_its_cause(data, cause):
    with pytest.raises(DataError, match=cause):
        polarization.linearity(data)


def test_an_array_needs_its_rate():
    with pytest.raises(DataError, match="rate_hz"):
        polarization.detector(np.ones((3, 100)), "scan")


def test_an_unknown_method_is_answered_with_the_known_ones():
    with pytest.raises(SettingsError, match="max-sample"):
        polarization.estimate(np.ones((3, 10)), "largest")


@pytest.mark.parametrize("count", [5, 2000])
def test_stillness_gives_zeros_and_data_shorter_than_a_window_gives_nothing(count):
    still = np.zeros((3, count))
    curves = [polarization.detector(still, name, rate_hz=40) for name in polarization.DETECTORS]
    curves += [
        polarization.site_statistic(still, name, RAY, 5, rate_hz=40) for name in polarization.SITE_STATISTICS
    ]
    curves += polarization.histogram_test(still, RAY, rate_hz=40)
    for curve in curves:
        assert len(curve.time_s) == len(curve.value)
        assert (len(curve.value) > 0) == (count > 5)
        assert not curve.value.any()
