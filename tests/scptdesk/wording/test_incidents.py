"""What the headline says of each kind of evidence."""

from dataclasses import replace

import pytest

from scpt.model.events import Ellipse, SiteProbability
from scpt.model.sites import Site
from scptdesk import wording
from scptdesk.database import verdicts
from scptdesk.database.events import add_events
from scptdesk.database.stations import configure
from support.desk import OFFICER, RIVNE, event, incidents, station

VARASH = Site("varash", "Varash", 51.36, 25.85)
SOURCE = "Seismic event, ML 3.0, about 240 km west of Malyn."


@pytest.fixture
def headline(database):
    configure(database, [replace(station(RIVNE, VARASH), name="Malyn")])

    def of(*events):
        add_events(database, events)
        return wording.incident_headline(incidents(database)[0])

    return of


def located(longitude=25.9, site=RIVNE, grade="strong", **origin):
    whole = event(site=site, grade=grade)
    first = replace(whole.origins[0], longitude=longitude, ellipse=Ellipse(30, 30, 0), **origin)
    return replace(whole, origins=(first,))


@pytest.mark.parametrize(
    ("longitude", "sentence"),
    [
        (25.9, "Rivne NPP lies within the possible area."),
        (26.45, "Rivne NPP lies within the possible area."),  # the site's rim reaches it
        (26.7, "Rivne NPP lies close to the possible area."),
        (27.5, "Rivne NPP could fit the signal, but lies 70 km outside the possible area."),
    ],
)
def test_even_the_best_grade_only_says_how_the_site_lies_from_the_area(headline, longitude, sentence):
    assert headline(located(longitude)).partition("Malyn. ")[2] == sentence


@pytest.mark.parametrize(
    ("kind", "word"),
    [
        (None, "Seismic event"),
        ("undecided", "Seismic event"),
        ("explosion", "Suspected explosion"),
        ("earthquake", "Earthquake"),
    ],
)
def test_a_type_is_named_only_where_it_is_known(headline, kind, word):
    assert headline(replace(located(), type=kind)).startswith(f"{word}, ML 3.0, about 240 km west of Malyn.")


def test_all_sites_within_the_area_are_named(headline):
    one, other = located(), located(site=VARASH, grade="possible")
    found = headline(replace(one, alerts=other.alerts + one.alerts))
    assert found == f"{SOURCE} Rivne NPP and Varash lie within the possible area."


def test_the_stations_together_overrule_one_stations_best_grade(headline, database):
    together = SiteProbability("varash", 0.6, "strong"), SiteProbability("rivne", 0.0)
    assert (
        headline(located(station_count=5, sites=together))
        == f"{SOURCE} Varash lies within the possible area."
    )
    found = headline(located(27.5, station_count=5, sites=together[1:]))
    assert found.endswith("No watched site fits any longer.")
    assert incidents(database)[0].status == "withdrawn"


def test_a_direction_alone_claims_no_distance_magnitude_or_type(headline, database):
    whole = event(site=RIVNE, grade="p-only", origins=(), type="earthquake")
    alert = replace(whole.alerts[0], evidence=replace(whole.alerts[0].evidence, measured_delay_s=None))
    assert headline(replace(whole, alerts=(alert,))) == (
        "Seismic signal from a source west of Malyn, at an unknown distance. "
        "Rivne NPP lies in that direction."
    )
    found = incidents(database)[0].assessment
    assert wording.incident_size(found) == "ML 3.0 if it came from the site"
    assert (found.area.sector.near_km, found.area.sector.far_km) == (0, 1000)


def test_without_the_locator_the_alert_gives_the_distance_and_a_sector(headline, database):
    assert headline(event(site=RIVNE, origins=(), author="scptmon")) == (
        "Seismic event, ML 3.0, about 250 km west of Malyn. Rivne NPP lies within the possible area."
    )
    sector = incidents(database)[0].assessment.area.sector
    assert (sector.near_km, sector.far_km) == pytest.approx((208, 286), abs=1)


def test_only_an_officer_ties_the_source_to_a_site(headline, database):
    headline(located())
    verdicts.judge(database, 1, "rivne", OFFICER)
    assert headline() == f"{SOURCE} An officer has confirmed that it came from the area of Rivne NPP."
    assert headline(located(27.5)).endswith("By the seismic data, that lies 70 km outside the possible area.")


def test_a_probability_is_never_rounded_up_nor_shown_as_nought_or_certain():
    assert [wording.percent(value) for value in (0.3699, 0.29, 0.004, 1.0)] == ["36%", "29%", "<1%", "99%"]
