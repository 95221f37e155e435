# Every name that the rule files use. They themselves only declare rules.

from lowermost.routes.joint.comparison.plan import compared_files, compared_setups
from lowermost.routes.joint.plan import JointPlan
from lowermost.routes.migration.plan import MigrationPlan
from lowermost.routes.tomography.plan import TomographyPlan
from lowermost.routes.waveform.plan import WaveformPlan
from lowermost.settings.base import dump
from lowermost.workflow import handlers, notices
from lowermost.workflow.launching.threads import let_idle_threads_sleep
from lowermost.workflow.planning.download_plan import DownloadPlan
from lowermost.workflow.planning.plan import Plan, growing
from lowermost.workflow.planning.report_plan import ReportPlan
from lowermost.workflow.planning.targets import Targets

let_idle_threads_sleep()
input_warnings = notices.gather()

with handlers.exit_on_bad_input():
    plan = Plan.from_config(config, workflow.configfiles, checkpoints, AS_MODULE)
    downloads = DownloadPlan(plan.study)
    report_plan = ReportPlan(plan)
    tomography_plan = TomographyPlan(plan)
    waveform_plan = WaveformPlan(plan)
    migration_plan = MigrationPlan(plan)
    joint_plan = JointPlan(plan, tomography_plan, waveform_plan, migration_plan)
    targets = Targets(plan, [tomography_plan, waveform_plan, migration_plan, joint_plan])

study, code, OUT = plan.study, plan.code, plan.out
# In a list, Snakemake would take braces in the text for wildcards.
STUDY_WARNINGS = tuple(dict.fromkeys(input_warnings))
run_handlers = handlers.Handlers(plan, input_warnings)
run_handlers.attach(workflow, AS_MODULE)


wildcard_constraints:
    event=r"[^/]+",
    batch=r"\d+-of-\d+",
    setup=r"[^/]+",
