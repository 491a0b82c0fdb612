from pathlib import Path

from mapfit.pipeline.storage import layout
from mapfit.pipeline.runtime.sweep import Sweep

sweep = Sweep(workflow, config, Path(workflow.basedir, "config", "config.yaml"))


# A file's key is a hash of the config slice, the code and the inputs that make it.
wildcard_constraints:
    key="[0-9a-f]{16}",


include: "workflow/rules/ingest.smk"
include: "workflow/rules/ph.smk"
include: "workflow/rules/representation.smk"
include: "workflow/rules/d1.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/reduce.smk"
include: "workflow/rules/queue.smk"
include: "workflow/rules/results.smk"


onstart:
    sweep.start()


rule all:
    default_target: True
    input:
        sweep.targets,
    localrule: True
