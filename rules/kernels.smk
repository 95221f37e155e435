rule kernel_rows:
    input:
        picks=plan.picks,
        model=plan.model,
    output:
        f"{OUT}/kernels/{{key,[^/]+}}/{{batch}}.nc",
    log:
        plan.log("kernels/{key}/{batch}"),
    conda:
        plan.environment
    threads: 4
    resources:
        mem_mb=growing(lambda wildcards: times.kernel_megabytes(wildcards.key)),
        runtime=growing(lambda wildcards: times.minutes(times.kernels[wildcards.key]["kernel"]["batches"])),
    params:
        settings=lambda wildcards: times.kernels[wildcards.key],
        code=code("kernel_rows"),
    script:
        "../scripts/kernel_rows.py"


rule kernels:
    input:
        times.of_setups("kernels"),
