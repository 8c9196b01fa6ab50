"""Abnormal intra-QRS potentials of one record."""

from dataclasses import dataclass, field, replace
from typing import Any

import torch
from torch import Tensor, nn

from cardiograd import fit
from cardiograd.analysis.highres_config import AiqpConfig
from cardiograd.analysis.late_potentials import to_numpy
from cardiograd.analysis.results import Floats, Skipped, Tables
from cardiograd.analysis.signal_average import SignalAverage
from cardiograd.ecg import highres
from cardiograd.ecg.highres.intra_qrs import MODELS
from cardiograd.models.notches import NotchNet

_WINDOWS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class ModelResidual:
    """What one model leaves of the QRS in each lead: its RMS, and that as a share of the QRS's.

    Attributes:
        fits: By lead, the order and whether the fit was `stabilised` and `converged`; for NARX also the
            deviation of the residual's RMS over the restarts, as a share of its mean.
        waveforms: `time_ms` from mid-QRS, and the `signal` and `residual` (lead, time) in mV.
        roots: By lead, the poles and zeros of a linear model.
    """

    x_uv: float
    y_uv: float
    z_uv: float
    x_relative: float
    y_relative: float
    z_relative: float
    fits: dict[str, dict[str, Any]]
    waveforms: dict[str, Floats] = field(repr=False)
    roots: dict[str, tuple[Any, Any]] = field(repr=False)


@dataclass(frozen=True, eq=False)
class AiqpResult:
    arx: ModelResidual | Skipped
    oe: ModelResidual | Skipped
    narx: ModelResidual | Skipped
    learned: ModelResidual | Skipped
    differentiated: bool
    tables: Tables = field(repr=False)


def by_model(
    beats: Tensor, fs: float, found: highres.LatePotentials, model: str, config: AiqpConfig, network: nn.Module | None
) -> list[highres.IntraQrs]:
    """For X, Y and Z of (batch, 3, time), each with its own order. Leads of one order share a batch."""
    options: dict[str, Any] = {
        k: getattr(config, k) for k in ("rate_hz", "window_ms", "differentiate", "restarts", "seed")
    }
    orders = [tuple(config.orders[model][lead]) if model in config.orders else () for lead in "xyz"]
    chosen = network if model == "learned" and network is not None else model
    if len(set(orders)) > 1:
        pairs = zip(beats.unbind(1), orders, strict=True)
        return [_lead(highres.intra_qrs_potentials(x[:, None], fs, found, chosen, o, **options), 0) for x, o in pairs]
    together = highres.intra_qrs_potentials(beats, fs, found, chosen, orders[0], **options)
    return [_lead(together, index) for index in range(3)]


def _lead(whole: Any, index: int) -> Any:
    """Every tensor of a result, and of its fit, at one lead."""
    parts = {name: value[:, index] for name, value in vars(whole).items() if isinstance(value, Tensor)}
    return replace(whole, **parts, **({"fitted": _lead(whole.fitted, index)} if getattr(whole, "fitted", None) else {}))


@torch.no_grad()
def measure_aiqp(averaged: SignalAverage, config: AiqpConfig, network: nn.Module | None) -> AiqpResult:
    fs, starts_s = averaged.fs, averaged.window_start_s
    results: dict[str, Any] = dict.fromkeys(MODELS, Skipped("not among aiqp.models"))
    for model in config.models:
        leads = by_model(averaged.average.signal, fs, averaged.found, model, config, network)
        rate_hz = NotchNet.fs if model == "learned" else min(config.rate_hz, fs)
        results[model] = _summarise(leads, rate_hz, config.orders.get(model, {}))
    windows: dict[str, list[Tensor]] = {
        f"{m}_{lead}_uv": [starts_s[:0]] for m in config.window_models for lead in "xyz"
    }
    for beats in averaged.windows.split(_WINDOWS_AT_ONCE) if len(starts_s) else ():
        found = highres.late_potentials(beats, fs)
        for model in config.window_models:
            for lead, own in zip("xyz", by_model(beats, fs, found, model, config, network), strict=True):
                windows[f"{model}_{lead}_uv"].append(own.rms_uv.where(found.qrsd_ms.isfinite(), torch.nan))
    table = to_numpy({"start_s": starts_s} | {name: torch.cat(parts) for name, parts in windows.items()})
    tables = {f"aiqp_{model}.csv": _waveform_table(results[model].waveforms) for model in config.models}
    return AiqpResult(**results, differentiated=config.differentiate, tables=tables | {"aiqp_windows.csv": table})


def _summarise(leads: list[highres.IntraQrs], rate_hz: float, orders: dict[str, list[int]]) -> ModelResidual:
    indices: dict[str, float] = {}
    fits, roots = {}, {}
    for name, own in zip("xyz", leads, strict=True):
        indices |= {f"{name}_uv": float(own.rms_uv), f"{name}_relative": float(own.relative)}
        if own.fitted is not None:
            fits[name] = {"order": orders[name], "converged": bool(own.fitted.converged)}
        if isinstance(own.fitted, fit.LinearFit):
            fits[name]["stabilised"] = bool(own.fitted.stabilised)
            roots[name] = own.fitted.poles()[0].cpu().numpy(), own.fitted.zeros()[0].cpu().numpy()
        elif own.fitted is not None and (rms := own.fitted.restart_rms).numel() > 1:
            fits[name]["restart_spread"] = float(rms.std() / rms.mean())
    waveforms = {key: torch.cat([getattr(own, key) for own in leads]).cpu().numpy() for key in ("signal", "residual")}
    length = leads[0].signal.shape[-1]
    waveforms["time_ms"] = (torch.arange(length).numpy() - length // 2) * (1000 / rate_hz)
    return ModelResidual(**indices, fits=fits, waveforms=waveforms, roots=roots)


def _waveform_table(waveforms: dict[str, Any]) -> dict[str, Any]:
    leads = {
        f"{lead}_{key}_uv": 1000 * waveforms[key][i] for key in ("signal", "residual") for i, lead in enumerate("xyz")
    }
    return {"time_ms": waveforms["time_ms"], **leads}
