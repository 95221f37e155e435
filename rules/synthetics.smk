solve = study.synthetics.covering(study.records) if study.runs("synthetics") else study.synthetics


rule wavefield:
    input:
        model=plan.model,
    output:
        f"{OUT}/wavefield/band-{{band}}.nc",
    log:
        plan.log("wavefield/band-{band}"),
    wildcard_constraints:
        band=r"\d+",
    conda:
        plan.environment
    threads: 8
    resources:
        mem_mb=growing(1000 + solve.megabytes * (0.5 + 2 / solve.bands)),
        runtime=growing(10 + solve.megabytes / solve.extent[0] / solve.bands / 20),
    params:
        settings=dump(solve, "shortest_period", "length", "wraparound", "refinement", "bands"),
        code=code("wavefield"),
    script:
        "../scripts/wavefield.py"


rule event_synthetics:
    input:
        model=plan.model,
        bands=expand(rules.wavefield.output, band=range(1, solve.bands + 1)),
        records=f"{OUT}/records/{{event}}.nc",
    output:
        f"{OUT}/synthetics/{{event}}.nc",
    log:
        plan.log("synthetics/{event}"),
    conda:
        plan.environment
    resources:
        mem_mb=growing(1000 + solve.megabytes / 4 + study.records.samples / 4),
        runtime=growing(10 + solve.megabytes / 200),
    params:
        moment_rate=solve.moment_rate,
        code=code("event_synthetics"),
    script:
        "../scripts/event_synthetics.py"


rule synthetics:
    input:
        lambda wildcards: plan.synthetics(),
