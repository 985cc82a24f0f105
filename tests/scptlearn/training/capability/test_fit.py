from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.fitted import Fitted, fitted
from scpt.model.errors import DataError
from scpt.model.sensors import Response
from scptlearn.training.capability.burial import with_noise
from scptlearn.training.capability.fit import fit_constants
from scptlearn.training.capability.trials import Trial, buried_trials, margin, untouched_trials
from scptlearn.training.capability.validation import left_out, score, shares, tables
from scptlearn.training.data.records import read_set
from scptlearn.training.data.waveform import Waveform

TRUE = Fitted(detection_offset=0.1, p_spectrum_slope=0.7, pn_loss=0.6, detection_per_score=0.2)


def drawn_trials(count, farthest_km=600):
    """Return trials of which half are picked at the threshold of TRUE."""
    rng, trials = np.random.default_rng(0), []
    for number in range(count):
        km, noise, extra = rng.uniform(20, farthest_km), 10 ** rng.normal(0, 0.7, 5), 3.0 * (number % 4 == 0)
        trial = Trial(f"set{number % 3}", str(number), km, km, rng.uniform(-2, 3), 0.0, noise, extra)
        trials.append(trial._replace(picked=margin(trial, TRUE) > rng.logistic(0, 0.25)))
    return trials


def test_the_fit_finds_the_constants_and_puts_nine_in_ten_above_the_threshold():
    trials = drawn_trials(4000)
    found = fit_constants(trials, Fitted())
    assert found.p_spectrum_slope == pytest.approx(0.7, abs=0.15)
    assert found.pn_loss == pytest.approx(0.6, abs=0.1)
    assert found.detection_per_score == pytest.approx(0.2, abs=0.04)
    usual = [trial for trial in trials if not trial.extra_score]
    assert shares(score(usual, left_out(trials, Fitted()))).above == pytest.approx(0.9, abs=0.03)


def test_near_records_alone_are_refused():
    with pytest.raises(DataError, match="100 nearer and 0 farther"):
        fit_constants(drawn_trials(100, farthest_km=200), Fitted())


def test_noise_is_moved_to_the_events_sensor_and_the_event_to_the_lower_rate():
    def sine(rate_hz, seconds, response):
        row = np.sin(2 * np.pi * 3 * np.arange(seconds * rate_hz) / rate_hz)
        return Waveform(np.array([row] * 3, np.float32), rate_hz, response=response)

    event, quiet = sine(100, 60, Response("m/s2", 5.0)), sine(40, 200, Response("m/s", 2.0))
    moved, noise = with_noise(event, [quiet], np.random.default_rng(0))
    assert (moved.motion - sine(40, 60, None).motion).std() < 0.01
    assert noise.motion.shape == moved.motion.shape
    assert noise.motion.std() == pytest.approx(quiet.motion.std() * 5 / 2 * 2 * np.pi * 3, rel=0.01)
    assert with_noise(event, [replace(quiet, motion=quiet.motion[:, :400])], np.random.default_rng(0)) is None


@pytest.mark.reference
def test_real_events_above_the_threshold_are_picked_and_most_half_a_unit_below_are_not(reference_data):
    """A sample, with the shipped constants. `python -m scptlearn.training.capability` gives it all."""
    sets = (
        "events/germany_grsn",
        "events/california_byron",
        "wide/events/central_us",
        "wide/events/wyoming_blasts",
    )
    events = [record for name in sets for record in read_set(reference_data / name)[::3]]
    records = events + read_set(reference_data / "wide/quiet/east_asia")
    shipped = {record.set_name: fitted() for record in events}
    buried, untouched = score(buried_trials(records), shipped), score(untouched_trials(records), shipped)
    print("", *tables(buried, untouched, by_set=False), sep="\n")
    found = shares([each for each in buried if not each.trial.extra_score])
    assert found.above >= 0.85
    assert found.half_below <= 0.5
    assert shares(untouched, up_to=np.inf).above >= 0.9
