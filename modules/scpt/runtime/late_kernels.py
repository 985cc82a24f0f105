"""The kernels that are worth compiling before their first use, with the types that they are called with.

A module names its own in `Processor.late_kernels`. Any other kernel is only compiled later.
"""

import pkgutil
from collections.abc import Iterator

from scpt.numerics.compiled import Typed, typed

_SIGNATURES = {
    "scpt.analysis.seismographs._swing": "f8[::1], i8, i8",
    "scpt.analysis.seismographs._taper": "f4[:,::1], i8, i8, f8[:,::1]",
    "scpt.analysis.source.phases.strongest_rise": "f4[:,:,::1], i8, b1, i8, i8, i8",
    "scpt.analysis.amplitudes._find_max_energies": "f4[:,:,::1], i8, f8, f8[::1]",
    "scpt.analysis.source.hypotheses._gather": "f8[::1], i8, f8[:,::1]",
    "scpt.analysis.source.network._softmax": "f4[:,::1], f8, f8[::1]",
    "scpt.analysis.features.envelopes._describe": (
        "f8[:,:,::1], i8[::1], i8, f8[::1], b1, i8, i8, f4[:,::1], f4[:,::1]"
    ),
    "scpt.analysis.direction.backazimuth._pool": (
        "f4[:,::1], i8[::1], f8, f8, f4[:,::1], f4[:,::1], f4[:,::1], f8[::1]"
    ),
    "scpt.analysis.direction.backazimuth._add_agreement": "f4[:,::1], f4[:,::1], f4[:,::1]",
    "scpt.analysis.direction.windows._describe": "f8[:,:,::1], i8[::1], f8[:,:,::1], i8, f4[:,::1]",
    "scpt.analysis.features.covariances._sum_products": (
        "f4[:,::1], i8, i8[::1], i8, i8, f4[:,::1], f4[:,::1], f8[:,:,::1]"
    ),
    "scpt.analysis.picks._first_second": "f8[:,:], i8, i8",
    "scpt.analysis.detection.onset_score._describe_shapes": (
        "f4[:,::1], i8[:,::1], f8[::1], f8[:,::1], f4[:,::1]"
    ),
    "scpt.analysis.detection.onset_score._describe_energies": "f4[:,:,::1], i8[::1], i8, f4[:,::1]",
}
_LIVE_SIGNATURES = {
    "scpt.conditioning.kernels.glitches._judge_compiled": "f8[::1], i8, b1, f8, i8, i8, i2[:,::1], i8[::1]",
}
"""A live process needs these sooner or later, but a short run on files does not."""


def late_kernels(live: bool = False) -> Iterator[Typed]:
    """Yield each kernel with its types, from the one that a run needs last."""
    for path, signature in (_LIVE_SIGNATURES | _SIGNATURES if live else _SIGNATURES).items():
        yield typed(pkgutil.resolve_name(":".join(path.rsplit(".", 1))), signature)
