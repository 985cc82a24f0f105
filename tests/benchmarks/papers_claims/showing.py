"""The results as Markdown tables and as the plots of docs/development/papers.md."""

import numpy as np
from chains import CHOICES
from matplotlib.figure import Figure
from measures import MONITOR_RATES, MONITORS
from rates import ASKED
from trials import SNRS

from scpt.analysis.papers.s_tests import SHEAR_TESTS
from scpt.polarization import DETECTORS, ESTIMATORS, SITE_STATISTICS

_PLOTTED_SNRS = (1, 2, 3, 5)
_STYLES = [
    ("#0072B2", "-"),
    ("#E69F00", "--"),
    ("#009E73", "-."),
    ("#CC79A7", ":"),
    ("#D55E00", (0, (5, 1))),
    ("#56B4E9", (0, (3, 1, 1, 1, 1, 1))),
]
_DEFAULT = {"color": "black", "linewidth": 2}


def print_tables(results):
    def by_snr(title, what, names, summary):
        rows = [
            (f"`{name}`", *(summary(np.array(results[what, name, snr])) for snr in SNRS)) for name in names
        ]
        _table((title, *(f"SNR {snr}" for snr in SNRS)), rows)

    def share(values):
        return f"{values.mean():.0%}" if len(values) else "-"

    def median(values):
        return f"{np.median(values):.1f}°"

    printed = [name for name, method in (DETECTORS | SITE_STATISTICS).items() if method.threshold]
    by_snr(
        "Found at 20 false alarms a day", "detector cost", ["energy", *DETECTORS], lambda v: share(v <= 20)
    )
    by_snr("Found above all of a day's noise", "site cost", SITE_STATISTICS, lambda v: share(v == 0))
    by_snr("Found at 20 a day and site", "site cost", SITE_STATISTICS, lambda v: share(v <= 20))
    by_snr("Found at onsets", "onsets hit", MONITORS, share)
    alarms = [(name, f"{np.mean(results['onsets alarms', name, None]):.3f}") for name in MONITORS]
    _table(("At onsets", "Alerts a day and site"), alarms)
    by_snr("Median error of α", "azimuth error", ["vote", *ESTIMATORS], median)
    by_snr("Median angle to the major axis", "off the major axis", list(ESTIMATORS)[1:], median)
    by_snr("α within two sigmas", "in two sigmas", ESTIMATORS, share)
    by_snr("S within 15% of τ", "s found", ["onsets", *SHEAR_TESTS], share)
    by_snr("Over the printed threshold", "printed hit", printed, share)
    by_snr(
        "The same with half the τ",
        "printed decoy",
        [name for name in printed if name in SITE_STATISTICS],
        share,
    )
    rows = [
        (
            f"`{name}`",
            f"{np.mean(results['printed windows', name, None]):.2%}",
            f"{np.mean(results['printed slots', name, None]):.0f}",
        )
        for name in printed
    ]
    _table(("Noise over the printed threshold", "Windows", "Slots a day"), rows)
    columns = [*(("rate", asked) for asked in ASKED), ("learned rate", ASKED[1])]
    rows = [
        (
            f"`{name}`",
            *(", ".join(f"{rate:.0f}" for rate in results[what, name, asked]) for what, asked in columns),
        )
        for name in (*DETECTORS, *SITE_STATISTICS)
    ]
    _table(("On each day", *(f"{asked} asked" for asked in ASKED), f"{ASKED[1]} asked, learned"), rows)
    _print_chains(results)


def _print_chains(results):
    def per_day(what, name):
        return sum(results[what, name, None]) / sum(results["quiet days", name, None])

    rows = [
        (
            name,
            *(sum(results[what, name, None]) for what in ("picked", "distance", "alerted", "decoy")),
            f"{per_day('quiet picks', name):.0f}",
            f"{per_day('quiet alerts', name):.2f}",
        )
        for name in CHOICES
    ]
    title = f"Of {len(results['picked', 'the defaults', None])} records"
    columns = (
        "P picked",
        "Distance right",
        "Site alerted",
        "Decoy alerted",
        "Picks a day",
        "Alerts a day and site",
    )
    _table((title, *columns), rows)


def _table(heading, rows):
    for row in (heading, ["---"] * len(heading), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()


def save_plots(results, folder):
    figure = _operating_curves(results, "detector cost", DETECTORS, "False alarms a day", (1, 10, 100, 1000))
    for axes, snr in zip(figure.axes, _PLOTTED_SNRS, strict=True):
        _curve(axes, results["detector cost", "energy", snr], label="energy (default)", **_DEFAULT)
    _save(figure, folder / "papers-detectors.png")

    figure = _operating_curves(
        results, "site cost", SITE_STATISTICS, "False alerts a day and site", (0.05, 1, 20, 400)
    )
    alarms = [max(np.mean(results["onsets alarms", rates, None]), 0.01) for rates in MONITOR_RATES]
    for axes, snr in zip(figure.axes, _PLOTTED_SNRS, strict=True):
        hits = [100 * np.mean(results["onsets hit", rates, snr]) for rates in MONITOR_RATES]
        axes.plot(alarms, hits, marker="o", markersize=4, label="onsets (default)", **_DEFAULT)
        for name, (colour, _), marker in zip(SITE_STATISTICS, _STYLES, "s^x", strict=False):
            rate = max(np.mean(results["onsets alarms", name, None]), 0.01)
            hit = 100 * np.mean(results["onsets hit", name, snr])
            axes.plot(rate, hit, marker, color=colour, fillstyle="none", label=f"{name} at onsets")
    _save(figure, folder / "papers-sites.png")
    _save(_angle_errors(results), folder / "papers-angles.png")


def _operating_curves(results, what, names, label, ticks):
    figure = Figure((9, 2.9), layout="constrained")
    for axes, snr in zip(figure.subplots(1, len(_PLOTTED_SNRS), sharey=True), _PLOTTED_SNRS, strict=True):
        for name, (colour, dashes) in zip(names, _STYLES, strict=False):
            _curve(axes, results[what, name, snr], label=name, color=colour, linestyle=dashes)
        axes.set(title=f"SNR {snr}", xscale="log", ylim=(-2, 102))
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    figure.axes[0].set_ylabel("Events found, %")
    figure.supxlabel(label, fontsize="medium")
    return figure


def _curve(axes, costs, **style):
    rates = np.geomspace(1, 1000, 40)
    axes.plot(rates, [100 * np.mean(np.array(costs) <= rate) for rate in rates], **style)


def _angle_errors(results):
    def medians(what, name):
        return [np.median(results[what, name, snr]) for snr in SNRS]

    figure = Figure((9, 3.2), layout="constrained")
    error, apart = figure.subplots(1, 2)
    for name, (colour, dashes) in zip(ESTIMATORS, _STYLES, strict=True):
        error.plot(SNRS, medians("azimuth error", name), label=name, color=colour, linestyle=dashes)
        if name != "covariance":
            apart.plot(SNRS, medians("off the major axis", name), color=colour, linestyle=dashes)
    error.plot(SNRS, medians("azimuth error", "vote"), label="vote (default)", **_DEFAULT)
    apart.fill_between([2, 5], 0, 3, color="0.85")
    apart.text(3.0, 1.4, "claimed for max-sample", fontsize="small")
    error.set(title="Error of the back-azimuth", xlabel="SNR", ylabel="Median, degrees", ylim=0)
    apart.set(title="Angle to the major axis", xlabel="SNR", ylim=0)
    return figure


def _save(figure, path):
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=90)
