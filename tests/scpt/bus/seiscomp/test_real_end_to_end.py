"""The four executables on a real scmaster and scevent: the database must hold what `scpt run` finds."""

from datetime import UTC, datetime

import pytest

from scpt.bus.seiscomp.policy import Policy
from scpt.formats.seiscomp.records import solutions
from scpt.model.versions import latest_picks
from scptlearn.synthetic import START
from support.deployment import Deployment
from support.scmaster import SeisComP, needs_seiscomp
from support.wire import eventually

pytestmark = needs_seiscomp


def time_of(row):
    whole = datetime.fromisoformat(row["time_value"]).replace(tzinfo=UTC).timestamp()
    return whole + row["time_value_ms"] / 1e6


def stored(real):
    """Return the database's picks, origins and magnitudes in the form of `wanted`."""
    picks = {
        name: (round(time_of(row), 3), row["backazimuth_value"], row["creationInfo_author"])
        for name, row in real.objects("Pick").items()
    }
    origins = {
        name: (
            round(time_of(row), 3),
            round(row["latitude_value"], 4),
            round(row["longitude_value"], 4),
            sorted((arrival["pickID"], arrival["phase_code"]) for arrival in real.children("Arrival", name)),
            [magnitude["magnitude_value"] for magnitude in real.children("Magnitude", name)],
        )
        for name, row in real.objects("Origin").items()
        if row["evaluationStatus"] != "rejected"
    }
    return picks, origins, set(real.objects("Amplitude"))


def wanted(events, published):
    """The database also keeps the picks and amplitudes of scptmon for which scptloc took scptazi's."""
    picks = {
        pick.id: (round(pick.time, 3), pick.bearing and pick.bearing.backazimuth_deg, pick.author)
        for pick in latest_picks(pick for event in published + events for pick in event.picks)
    }
    origins = {
        origin.id: (
            round(origin.time, 3),
            round(origin.latitude, 4),
            round(origin.longitude, 4),
            sorted((arrival.pick_id, arrival.phase) for arrival in origin.arrivals),
            [origin.magnitude.value] if origin.magnitude else [],
        )
        for event in map(Policy().published, events)
        if event.alerts
        for origin, *_ in solutions(event)
    }
    return picks, origins, {amplitude.id for event in published + events for amplitude in event.amplitudes}


def stored_events(real):
    rejected = {name for name, row in real.objects("Origin").items() if row["evaluationStatus"] == "rejected"}
    return sorted(
        (
            sorted(
                {reference["originID"] for reference in real.children("OriginReference", name)} - rejected
            ),
            row["type"] or "",
        )
        for name, row in real.objects("Event").items()
    )


def wanted_events(events):
    return sorted(
        (
            sorted(solution.origin.id for solution in solutions(event)),
            (event.type or "").replace("undecided", ""),
        )
        for event in map(Policy().published, events)
        if event.alerts
    )


@pytest.mark.parametrize("disturbed", [False, True], ids=["undisturbed", "with scmaster and scptloc killed"])
def test_the_database_holds_the_results_of_scpt_run(tmp_path, disturbed):
    with SeisComP(tmp_path) as real:
        real.start_scmaster()
        real.start_scevent()
        with Deployment(tmp_path, str(real.address)) as deployment:
            deployment.start_all()
            if disturbed:
                deployment.play(until=START + 600)
                deployment.wait(
                    lambda: stored_events(real) == wanted_events(deployment.expected[:1]), "an event"
                )
                deployment.kill("scptloc")
                real.stop("scevent")
                real.stop("scmaster")
                deployment.play(until=START + 710)
                real.start_scmaster()
                real.start_scevent()
                deployment.start("scptloc")
            deployment.play()
            results = deployment.wait_for_results()
            assert results == deployment.expected
            eventually(
                lambda: (
                    stored(real) == wanted(results, deployment.events)
                    and stored_events(real) == wanted_events(results)
                ),
                75,
            )
        for found, expected in zip(stored(real), wanted(results, deployment.events), strict=True):
            assert found == expected
        assert stored_events(real) == wanted_events(results)
        assert len(stored_events(real)) >= 2
        assert {row["pickID"] for row in real.query("SELECT pickID FROM Arrival")} <= set(
            real.objects("Pick")
        )
