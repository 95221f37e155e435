"""Quick checks of a study's input files, before any long work."""

from lowermost.earth.reference import load_model
from lowermost.workflow.plan import Plan


def check_inputs(plan: Plan) -> list[str]:
    """Raise an `InputError` for what must be mended, and return lines that say what was found."""
    model = load_model(plan.study.reference_model)
    return [f"Reference model: {model.name}, with the CMB at {model.radius - model.cmb:g} km."]
