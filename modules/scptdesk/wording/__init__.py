"""Describes results in plain sentences, the same on the desk, in the report and in notifications.

`terms` has the short phrases, `events` and `incidents` the headlines, and `evidence` what one sensor
measured. `stored_texts` translates the modules' own phrases. Templates call all of them as `words`.
"""

from scptdesk.wording.coverage import announcement_details, announcement_headline, why_no_data
from scptdesk.wording.events import event_headline, kind, location, source_type, time_of
from scptdesk.wording.evidence import comparisons, distance_warning
from scptdesk.wording.history import action_text, author_text
from scptdesk.wording.incidents import (
    headline,
    incident_headline,
    incident_size,
    next_step,
    site_standing,
    source_sentence,
    status_text,
)
from scptdesk.wording.matches import match_text, place_by_match
from scptdesk.wording.routine import routine_reason, routine_rule
from scptdesk.wording.stored_texts import translated
from scptdesk.wording.terms import band, coordinates, fit, fit_meaning, origin_size, percent, towards
from scptdesk.wording.thresholds import threshold_meaning, threshold_text

__all__ = [
    "action_text",
    "announcement_details",
    "announcement_headline",
    "author_text",
    "band",
    "comparisons",
    "coordinates",
    "distance_warning",
    "event_headline",
    "fit",
    "fit_meaning",
    "headline",
    "incident_headline",
    "incident_size",
    "kind",
    "location",
    "match_text",
    "next_step",
    "origin_size",
    "percent",
    "place_by_match",
    "routine_reason",
    "routine_rule",
    "site_standing",
    "source_sentence",
    "source_type",
    "status_text",
    "threshold_meaning",
    "threshold_text",
    "time_of",
    "towards",
    "translated",
    "why_no_data",
]
