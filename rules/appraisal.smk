rule kernel_examples:
    input:
        unpack(lambda wildcards: tomography_plan.data_source(wildcards.setup)["files"]),
    output:
        f"{OUT}/tomography/{{setup}}/examples.nc",
    log:
        plan.log("tomography/{setup}/examples"),
    conda:
        plan.environment
    resources:
        mem_mb=growing(lambda wildcards: 1000 + tomography_plan.run_megabytes(f"{wildcards.setup}/model")),
        runtime=growing(lambda wildcards: tomography_plan.minutes()),
    params:
        settings=lambda wildcards: tomography_plan.data_source(wildcards.setup)["settings"],
        code=code("kernel_examples"),
    script:
        "../scripts/kernel_examples.py"


rule tomography_appraisal:
    input:
        unpack(lambda wildcards: tomography_plan.inputs(f"{wildcards.setup}/model")),
        result=f"{OUT}/tomography/{{setup}}/model.nc",
        posterior=lambda wildcards: tomography_plan.posterior(f"{wildcards.setup}/model"),
        examples=f"{OUT}/tomography/{{setup}}/examples.nc",
        compare=lambda wildcards: tomography_plan.model_paths(study.tomography[wildcards.setup].appraisal.compare),
        points=lambda wildcards: [places.path for places in study.tomography[wildcards.setup].appraisal.points],
    output:
        f"{OUT}/tomography/{{setup}}/appraisal.nc",
    log:
        plan.log("tomography/{setup}/appraisal"),
    conda:
        plan.environment
    threads: lambda wildcards: tomography_plan.threads(f"{wildcards.setup}/model")
    resources:
        mem_mb=growing(lambda wildcards: 500 + tomography_plan.run_megabytes(f"{wildcards.setup}/model")),
        runtime=growing(lambda wildcards: 2 * tomography_plan.minutes()),
    params:
        settings=lambda wildcards: tomography_plan.appraisal_settings(wildcards.setup),
        content=lambda wildcards: plan.digest(study.tomography[wildcards.setup].input_files()),
        seed=study.seed,
        prior=lambda wildcards: tomography_plan.prior_mean(f"{wildcards.setup}/model")[1],
        code=code("tomography_appraisal"),
    script:
        "../scripts/tomography_appraisal.py"


rule appraisal:
    input:
        targets.appraisals,
