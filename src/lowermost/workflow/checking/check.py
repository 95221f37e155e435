"""Quick checks of a study's input files, before any long work. Each imports its readers only if the study needs it."""

from collections.abc import Iterator

from lowermost.data.events import Event
from lowermost.data.settings import is_url
from lowermost.earth.radial import RadialModel
from lowermost.earth.reference import load_model
from lowermost.errors import InputError
from lowermost.rays.phases import TRIPLICATION
from lowermost.routes.common.appraisal_settings import AppraisalSettings
from lowermost.study import Study
from lowermost.workflow import notices
from lowermost.workflow.checking.download_check import check_downloads
from lowermost.workflow.planning.plan import Plan


def _seismograms(plan: Plan, sample: bool) -> Iterator[str]:
    from lowermost.data.stations import read_station_tables, read_stations
    from lowermost.data.synthetics import run as synthetics

    study = plan.study
    for path in study.stations.files:
        yield f"{path}: {len(read_stations(path)):,} stations."
    read_station_tables(study.stations.files)
    if study.events and study.events.remote:
        yield "Events: known once they are downloaded."
        return
    events = [Event(**plan.event(name)) for name in plan.events()]
    yield f"Events: {len(events):,}, {min(e.depth for e in events):g} to {max(e.depth for e in events):g} km deep."
    without = synthetics.check(events)
    if study.simulation and without:
        raise InputError(f"{plan.source}: events: a simulation needs synthetics of all its events. {without[0]}")
    if study.runs("synthetics"):
        yield from (f"Warning: {line}" for line in without)
    if study.archive:
        from lowermost.workflow.checking.archive_check import check_archive

        yield from check_archive(plan, sample)


def _times(study: Study, model: RadialModel) -> Iterator[str]:
    if study.picks.edits:
        from lowermost.data.picks.edits import read_edits

        yield f"{study.picks.edits}: {len(read_edits(study.picks.edits)):,} edits."
    triplicated = [pair for pair in study.picks.pairs if TRIPLICATION in pair]
    if not triplicated and not study.tables:
        return
    import pandas as pd

    from lowermost.data.picks.gathering import table_picks
    from lowermost.data.picks.repeats import without_repeats
    from lowermost.rays.tables import Rays

    rays = Rays(model)
    if triplicated and rays.discontinuity is None:
        raise InputError(
            f"picks.pairs: {triplicated[0]} needs a step up in Vs in D'', which {model.name} lacks. "
            "Set `reference_model` to skna1, or to a file with such a discontinuity."
        )
    if not study.tables:
        return
    picks = pd.concat([table_picks(rays, table).assign(table=k) for k, table in enumerate(study.tables)])
    picks = without_repeats(picks.reset_index(drop=True))
    for index, table in enumerate(study.tables):
        accepted = picks["accepted"][picks["table"] == index]
        yield f"{table.path}: {len(accepted):,} times, of which {accepted.sum():,} can be used."


def _setups(study: Study, model: RadialModel) -> Iterator[str]:
    if study.corrections.input_files():
        from lowermost.routes.tomography import corrections

        corrections.check(study.corrections, model)
    appraisals: list[AppraisalSettings] = [setup.appraisal for setup in study.tomography.values()]
    appraisals += [setup.appraisal for setup in study.joint.values()]
    for appraisal in appraisals + [setup.appraisal for setup in study.waveform_inversion.values()]:
        if appraisal.input_files():
            from lowermost.routes.common import interpretation

            interpretation.check(appraisal, model)
    for inversion in study.waveform_inversion.values():
        if inversion.input_files():
            from lowermost.routes.waveform import start as waveform_start

            yield from waveform_start.check(inversion, model)
    for image in study.migration.values():
        if image.input_files():
            from lowermost.routes.migration import appraisal as migration_appraisal

            migration_appraisal.check(image)


def _findings(plan: Plan, sample: bool) -> list[str]:
    study = plan.study
    lines = list(_seismograms(plan, sample)) if study.has_waveforms else []
    lines += check_downloads(study)
    if is_url(study.reference_model):
        return [*lines, "The reference model, and what depends on it, is checked once it is downloaded."]
    model = load_model(study.reference_model)
    lines.append(f"Reference model: {model.name}, with the CMB at {model.radius - model.cmb:g} km.")
    return [*lines, *_times(study, model), *_setups(study, model)]


def check_inputs(plan: Plan, sample: bool = False) -> list[str]:
    """Raise an `InputError` for what must be mended, and return lines that say what was found, with warnings last.

    Args:
        sample: whether to open all metadata and some seismograms, which a run leaves to its jobs.
    """
    with notices.gathering() as warnings:
        lines = _findings(plan, sample)
    plain = [line for line in lines if not line.startswith(notices.PREFIX)]
    return [*plain, *notices.as_lines([*notices.among(lines), *warnings])]
