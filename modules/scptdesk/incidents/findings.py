"""What people have found about an event: an analyst's review, and its type. The field names are stored."""

from dataclasses import dataclass, replace

from scpt.model.events import Amplitude, Event, EventType, Origin, Pick

FORMAT = 1


@dataclass(frozen=True, slots=True)
class Findings:
    """They refer to no automatic pick or origin, so no later revision of the event can change them."""

    format: int
    type: EventType | None = None
    typed_by: str | None = None
    reviewed_by: str | None = None
    """It is None while only a verdict has given the type."""
    picks: tuple[Pick, ...] = ()
    amplitudes: tuple[Amplitude, ...] = ()
    origin: Origin | None = None
    note: str | None = None
    """This says in words why there is no origin, or why it has no coordinates."""
    depth_km: float | None = None
    """The analyst assumed this depth for an origin from one station."""

    def laid_over(self, event: Event) -> Event:
        """Return an event with the manual picks beside the automatic ones, and the manual origin first."""
        if self.type:
            event = replace(event, type=self.type, type_evidence=None, typed_by=self.typed_by)
        if self.reviewed_by is None:
            return event
        picks = (*self.picks, *(pick for pick in event.picks if not pick.manual))
        return replace(
            event,
            picks=tuple(sorted(picks, key=lambda pick: pick.time)),
            amplitudes=(*event.amplitudes, *self.amplitudes),
            origins=(*filter(None, [self.origin]), *event.origins),
            note=self.note if self.origin or not event.origins else event.note,
            reviewed_by=self.reviewed_by,
        )


def is_missed(event: Event) -> bool:
    """Tell whether only an analyst has picked an event."""
    return all(pick.manual for pick in event.picks)
