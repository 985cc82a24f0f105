"""Checks whether a station's choice of methods and thresholds can work."""

from collections.abc import Iterator

from scpt.config.settings import MonSettings, PickSettings, StationSettings
from scpt.model.errors import SettingsError

_DEFAULT_METHODS = (PickSettings().detector, MonSettings().statistic)
_UNBOUNDED = ("energy", "sta-lta")  # every other statistic is a share or a probability


def check_methods(settings: StationSettings) -> None:
    """Refuse a false-alarm probability that would be ignored."""
    for element, method, part in _choices(settings):
        if part.false_alarm_probability is None:
            continue
        start = f"{_where(settings, element)}: false-alarm-probability of <{element}>"
        if method in _DEFAULT_METHODS:
            raise SettingsError(
                f"{start} counts the windows of a papers' method, and {method} has none; "
                "use false-alarms-per-day"
            )
        if part.threshold is not None:
            raise SettingsError(f"{start} and its threshold exclude each other; keep one")


def unreachable_thresholds(settings: StationSettings) -> Iterator[str]:
    """Yield a line for each threshold that silences its method, because no motion or all motion passes it."""
    limits = [
        (element, "threshold", method, part.threshold)
        for element, method, part in _choices(settings)
        if part.threshold is not None
    ]
    if settings.azi.shear_test != "onsets" and settings.azi.shear_threshold is not None:
        limits.append(("azi", "shear-threshold", settings.azi.shear_test, settings.azi.shear_threshold))
    if settings.mon.statistic != "onsets" and settings.mon.p_only:
        limits.append(("mon", "p-only-threshold", "Ω_P", settings.mon.p_only_threshold))
    for element, name, method, threshold in limits:
        start = f"{_where(settings, element)}: {name} {threshold:g} of <{element}>"
        is_sliding = element == "pick" or (name == "threshold" and settings.mon.is_continuous)
        if threshold >= 1 and method not in _UNBOUNDED:
            yield f"{start} can never be reached, as {method} stays below 1; lower it, or leave it out"
        elif threshold <= 0 and is_sliding and method != "energy":
            yield f"{start} is passed by every window, as {method} stays above 0; raise it, or leave it out"


def risky_choices(settings: StationSettings) -> Iterator[str]:
    """Yield a line for each choice that works, but not as its user is likely to expect."""
    mon = settings.mon
    if settings.sites and mon.is_continuous and mon.threshold is None and mon.false_alarm_probability is None:
        yield (
            f"{_where(settings, 'mon')}: judged in every window, {mon.statistic} needs so high a threshold "
            'to keep out the noise that most clear events raise no alert; add at-onsets="true"'
        )


def _choices(settings: StationSettings) -> tuple[tuple[str, str, PickSettings | MonSettings], ...]:
    return ("pick", settings.pick.detector, settings.pick), ("mon", settings.mon.statistic, settings.mon)


def _where(settings: StationSettings, element: str) -> str:
    return settings.sources.get(element, "the configuration")
