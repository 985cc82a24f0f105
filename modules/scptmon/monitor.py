"""The processor of scptmon. It needs no other module, and gives a P pick the id that the picker does."""

from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.tracker import Tracker
from scpt.model.events import Amplitude, Event, Stage
from scpt.runtime.chain import Processor
from scptmon.continuous import ContinuousMonitor
from scptmon.paper_statistics import OnsetThresholds
from scptmon.signal_monitor import Revision, SignalMonitor
from scptmon.site_fits import site_kernels

_Measured = dict[str, tuple[Amplitude, ...]]
_MAX_MEASURED = 500  # more signals than one step of data holds


class Monitor(Processor):
    def __init__(self, only_final: bool = False) -> None:
        """With `only_final` it skips the messages that later ones replace, as nobody sees them offline."""
        self._only_final = only_final
        self._measured: _Measured = {}
        """scptazi's latest final amplitudes, by the id of their P pick. scptloc prefers them to ours."""

    late_kernels = staticmethod(site_kernels)

    def on_message(self, event: Event) -> list[Event]:
        if self._only_final and event.picks and event.picks[0].stage is Stage.FINAL:
            self._measured[event.picks[0].id] = event.amplitudes
            if len(self._measured) > _MAX_MEASURED:
                del self._measured[next(iter(self._measured))]
        return []

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        if not buffer.settings.sites:
            return []
        if buffer.settings.mon.is_continuous:
            return buffer.shared(ContinuousMonitor).advance()
        return buffer.shared(_OnsetMonitor).advance(self._only_final, self._measured)


class _OnsetMonitor:
    """Monitors each signal that the tracker follows on one ring buffer."""

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer = buffer
        self._tracker = buffer.shared(Tracker)
        self._unsent: dict[SignalMonitor, list[Revision]] = {}

    def advance(self, only_final: bool, measured: _Measured) -> list[Event]:
        if self._buffer.settings.mon.false_alarm_probability is not None:
            self._buffer.shared(OnsetThresholds).advance()
        self._unsent |= {SignalMonitor(signal): [] for signal in self._tracker.advance().followed}
        events: list[tuple[int, Event]] = []
        for monitor, revisions in list(self._unsent.items()):
            if only_final:
                revisions += monitor.advance()
                events += _final_messages(monitor, revisions, measured) if monitor.done and revisions else ()
            else:
                events += ((each.update.stop, monitor.message(each)) for each in monitor.advance())
            if monitor.done:
                del self._unsent[monitor]
        return [event for _, event in sorted(events, key=lambda each: each[0])]


def _final_messages(
    monitor: SignalMonitor, revisions: list[Revision], measured: _Measured
) -> list[tuple[int, Event]]:
    """Return the last message, and the earlier ones too if they may hold anything that it does not replace.

    That is so if an amplitude that the sensor can give is lacking, or if the data ended before it read more.
    """
    *earlier, last = revisions
    sensor = monitor.signal.buffer.sensor
    wanted = 1 + (sensor.response is not None) + (sensor.horizontal_channel is not None)  # snr, mb, ML or A
    is_measured = len(measured.get(monitor.writer.pick.id, ())) >= wanted
    final = monitor.message(last, with_amplitudes=not is_measured)
    if is_measured or len(final.amplitudes) >= wanted:
        earlier = [each for each in earlier if each.update is last.update]
    return [*((each.update.stop, monitor.message(each)) for each in earlier), (last.update.stop, final)]
