"""The satisfaction experiment's figures: its fitted curve, its two layouts and its waveforms."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from radios.waveforms import MARGIN_SAMPLES, Waveform
from relaybench.reporting.marks import INK, ROLES, STATES
from sitemodel.experiment import Layout
from sitemodel.links.model import LinkModel
from sitemodel.site import Site

_BLUE, _GREY = STATES["pass"].colour, "#aab0b9"
_TITLES = {"sent": "Sent", "direct": "Received directly", "relayed": "Received through the relay"}
_SHOWN = slice(MARGIN_SAMPLES - 80, MARGIN_SAMPLES + 320)


def curve_figure(model: LinkModel) -> Figure:
    curve, fit = model.satisfaction, model.satisfaction_fit
    assert curve
    assert fit
    label = "distance (m)" if curve.against == "distance" else f"level ({model.conditions.unit})"
    figure = Figure((5.2, 3.6), layout="constrained")
    axes = figure.add_subplot(xlabel=label, ylabel="satisfaction", ylim=(-4, 104))
    axes.fill_between(fit.x, fit.low, fit.high, color="#e8ebef", label="95 % band")
    axes.plot(fit.x, curve(fit.x), color=INK, label="fitted")
    axes.scatter(fit.measured_x, fit.measured_y, 22, _BLUE, label="a transfer", zorder=3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def layouts_figure(site: Site, layouts: Sequence[Layout]) -> Figure:
    width_m, height_m = np.ptp(site.area.outline, axis=0)
    figure = Figure((10, 1 + 4.5 * min(height_m / width_m, 1.3)), layout="constrained")
    for axes, layout in zip(figure.subplots(1, len(layouts), sharey=True), layouts, strict=True):
        axes.set(title=layout.plan.method, xlabel="east (m)", aspect="equal")
        axes.add_patch(Polygon(site.area.outline, facecolor="#f4f5f7", edgecolor=_GREY))
        _draw_layout(axes, site, layout)
    figure.axes[0].set_ylabel("north (m)")
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, frameon=False)
    return figure


def waveforms_figure(waveforms: Mapping[str, Waveform]) -> Figure:
    figure = Figure((10, 5.4), layout="constrained")
    rows = figure.subplots(len(waveforms), 2, sharex="col", width_ratios=(2.4, 1))
    for (trace, spectrum), (name, waveform) in zip(rows, waveforms.items(), strict=True):
        time_us = (
            1e6 * (np.arange(len(waveform.samples)) - MARGIN_SAMPLES) / waveform.sample_rate_hz
        )
        trace.plot(time_us[_SHOWN], waveform.samples.real[_SHOWN], color=_BLUE, linewidth=0.9)
        trace.set_title(f"{_TITLES[name]}, at {waveform.frequency_hz / 1e6:g} MHz", loc="left")
        trace.set_ylabel("I (of full scale)")
        _draw_spectrum(spectrum, waveform)
    rows[-1, 0].set_xlabel("time from the start of the burst (µs)")
    rows[-1, 1].set_xlabel("from the carrier (kHz)")
    return figure


def _draw_spectrum(axes: Axes, waveform: Waveform) -> None:
    from scipy.signal import welch

    rate_hz = waveform.sample_rate_hz
    hz, density = welch(
        waveform.samples, rate_hz, nperseg=128, return_onesided=False, detrend=False
    )
    density_db = np.fft.fftshift(10 * np.log10(density + 1e-20))
    axes.plot(np.fft.fftshift(hz) / 1e3, density_db, color=INK, linewidth=0.9)
    axes.set(ylabel="dBFS/Hz", ylim=(density_db.max() - 40, density_db.max() + 5))


def _draw_layout(axes: Axes, site: Site, layout: Layout) -> None:
    at = dict(zip(site.users.ids.tolist(), site.users.xy_m.tolist(), strict=True))
    at |= {node.id: [node.x_m, node.y_m] for node in layout.plan.nodes}
    for user in layout.users:
        axes.plot(*np.transpose([at[name] for name in user.route[-2:]]), color=_GREY, linewidth=0.8)
        score = "?" if user.measured is None else f"{user.measured:.0f}"
        axes.annotate(score, at[user.user], (3, 3), textcoords="offset points", color=_BLUE, size=9)
    x_m, y_m = site.users.xy_m.T
    axes.scatter(x_m, y_m, 14, color=_BLUE, label="user, with its measured score")
    for node in layout.plan.with_role("relay"):
        axes.plot(*np.transpose([at[node.id], at[node.parent or node.id]]), color=INK)
    for role, fill in (("base", INK), ("relay", "white")):
        xy_m = np.reshape([at[n.id] for n in layout.plan.nodes if n.role == role], (-1, 2))
        axes.plot(*xy_m.T, ROLES[role], color=INK, markerfacecolor=fill, markersize=8, label=role)
