from mapfit.pipeline.config.files import load_config
from mapfit.pipeline.runtime import resources
from mapfit.pipeline.runtime.plan import Plan


def test_requests_grow_with_the_trace_the_block_and_the_attempt(project):
    def asked(count, rates, attempt=1):
        (project.folder / "m.json").write_text('{"D0": [[-1]], "D1": [[1]]}')
        config = project.configure(
            traces={"a": {"model": "m.json", "count": count}},
            delta_rates={"start": 1 / rates, "stop": 1, "step": 1 / rates},
        )
        jobs = Plan(load_config(config[1])).jobs
        (job,) = (job for job in jobs.values() if job.rule == "queue")
        return resources.memory_mb(job, jobs, attempt), resources.minutes(job, jobs, attempt)

    memory, minutes = asked(1000, 2)
    assert asked(1000, 2, attempt=2) == (2 * memory, 2 * minutes)
    assert asked(10**8, 2)[0] > memory + 5000
    assert asked(1000, 1000)[1] > minutes + 20
