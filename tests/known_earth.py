"""How near a model comes to the truth of a simulation, in the volume that its data cover well."""

import numpy as np

from lowermost.routes.common.model_file import well_covered


def _on_map(field, model):
    return field.interp(latitude=model.latitude, longitude=(model.longitude + 180) % 360 - 180)


def velocity_figures(model, truth):
    """The correlation with the truth's means over the model's layers, and the share of them within two errors."""
    on_map, weights = _on_map(truth.dlnvs, model), well_covered(model)
    layers = zip(model.depth_top.values, model.depth_bottom.values, strict=True)
    known = np.array([on_map.interp(depth=np.linspace(*ends, 21)[1::2]).mean("depth") for ends in layers])
    known, found, error, weights = (x[weights > 0] for x in (known, model.dlnvs.values, model.error.values, weights))
    covariance = np.cov(known, found, aweights=weights)
    return {
        "correlation": float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])),
        "within_two_errors": float(np.average(np.abs(found - known) <= 2 * error, weights=weights)),
        "median_error": float(np.median(error)),
        "rms_error": float(np.sqrt(np.average((found - known) ** 2, weights=weights))),
    }


def interface_figures(model, truth):
    """The shares that are significant where there is an interface and where there is none, and its heights' errors."""
    known, covered = _on_map(truth.reflector_height, model).values, well_covered(model).any(axis=0)
    significant, there = model.reflector_significant.values.astype(bool), np.isfinite(known)
    scored = significant & there & covered
    miss, error = (model.reflector_height.values - known)[scored], model.reflector_height_error.values[scored]

    def mean(values):
        return float(np.mean(values)) if len(values) else np.nan

    return {
        "found": mean(significant[covered & there]),
        "false": mean(significant[covered & ~there]),
        "height_rms": mean(miss**2) ** 0.5,
        "height_within_two_errors": mean(np.abs(miss) <= 2 * error),
        "height_error": float(np.median(error)) if len(error) else np.nan,
        "step": mean(model.reflector_step.values[scored]),
    }
