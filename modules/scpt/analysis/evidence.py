"""What is measured of one onset. Each part is computed when it is first needed, and all updates share it."""

from scpt.analysis.detection import onset_score
from scpt.analysis.direction import backazimuth
from scpt.analysis.direction.windows import Train, WindowEstimates, onset_windows, with_p_train
from scpt.analysis.features.envelopes import Envelopes
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.screening import Screen
from scpt.analysis.source import phases
from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.templates.library import library_of
from scpt.analysis.templates.search import TemplateSearch
from scpt.numerics.lazy import cached_property


class Evidence:
    def __init__(self, buffer: RingBuffer, index: int) -> None:
        self.buffer, self.index = buffer, index
        self.settings, self.trained = buffer.settings.azi, buffer.settings.trained
        """A signal keeps the methods and weights that it began with, even after a reload."""
        self.library = library_of(buffer)
        self._by_train: dict[Train, backazimuth.BandEstimates] = {}
        self._phases: dict[tuple[float, int, bool], list[LaterPhase]] = {}

    @cached_property
    def envelopes(self) -> Envelopes:
        return Envelopes(self.buffer, self.index)

    @cached_property
    def _onset_windows(self) -> WindowEstimates:
        return onset_windows(self.buffer, self.index)

    def band_estimates(self, train: Train) -> backazimuth.BandEstimates:
        """Return the direction from the onset and a P train. Updates often share their train."""
        if train not in self._by_train:
            windows = with_p_train(self._onset_windows, self.envelopes, train)
            self._by_train[train] = backazimuth.combine(windows, self.trained)
        return self._by_train[train]

    @cached_property
    def onset_logit(self) -> float:
        """The onset network's log odds at the delayed decision. The tracker sets it, if it has it already."""
        return onset_score.score(onset_score.describe(self.buffer, [self.index]), self.trained)[0]

    @cached_property
    def screen(self) -> Screen:
        return Screen(self.buffer, self.envelopes, self.onset_logit, self.settings, self.trained)

    @cached_property
    def search(self) -> TemplateSearch:
        assert self.library
        return TemplateSearch(self.buffer, self.index, self.library, self.screen)

    def phases(self, delay_s: float, frames: int, in_crust: bool) -> list[LaterPhase]:
        """Return the later phases within so many frames of the onset, if the first S has this delay."""
        key = delay_s, frames, in_crust
        if key not in self._phases:
            self._phases[key] = phases.later_phases(self.buffer, self.index, *key)
        return self._phases[key]
