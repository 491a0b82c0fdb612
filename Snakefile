from mapfit.pipeline.runtime.sweep import Sweep

sweep = Sweep(workflow, config, rules)
# `stages.d1(...)` calls the function `d1` of mapfit/pipeline/stages/d1.py in a worker process.
stages = sweep.stages
# `stored(...)` is an input whose name vouches for its content, so that its date does not matter.
stored = sweep.stored


# A wildcard that is named after a rule is a key: a hash of that rule's settings and code. A file's
# name holds the keys of all the rules that made it, so a change asks for other files.
wildcard_constraints:
    **dict.fromkeys(sweep.KEYED_RULES, "[0-9a-f]+"),
    trace=r"[\w-]+",
    order=r"\d+|auto",
    stage="d1|fit|reduce",


include: "workflow/rules/ingest.smk"
include: "workflow/rules/ph.smk"
include: "workflow/rules/representation.smk"
include: "workflow/rules/d1.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/reduce.smk"
include: "workflow/rules/queue.smk"
include: "workflow/rules/metric.smk"
include: "workflow/rules/results.smk"


onstart:
    sweep.start()


rule all:
    """The grid, the leaderboard, the best models, the report and the MLflow runs."""
    default_target: True
    input:
        rules.publish.output,
        rules.report_page.output,
        rules.track.output if sweep.plan.config.tracking.enabled else [],
        sweep.damaged,
    localrule: True
