rule waveform_data:
    input:
        model=plan.model,
        records=lambda wildcards: plan.records(),
        synthetics=lambda wildcards: plan.synthetics(),
        flags=plan.flags,
        bands=rules.event_synthetics.input.bands,
    output:
        f"{waveform_plan.folder}/{{setup}}/data.nc",
    log:
        plan.log("waveform_inversion/{setup}/data"),
    conda:
        plan.environment
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(lambda wildcards: 10 + len(plan.events()) / 30),
    params:
        settings=lambda wildcards: waveform_plan.settings(wildcards.setup, "data"),
        code=code("waveform_data"),
    script:
        "../scripts/waveform_data.py"


rule waveform_calibration:
    input:
        model=plan.model,
        data=lambda wildcards: waveform_plan.data(wildcards.setup),
        start=lambda wildcards: waveform_plan.calibrated_inputs(wildcards.setup)["start"],
        mantle=lambda wildcards: waveform_plan.mantles[wildcards.setup][0],
    output:
        f"{waveform_plan.folder}/{{setup}}/calibration.nc",
    log:
        plan.log("waveform_inversion/{setup}/calibration"),
    conda:
        plan.environment
    threads: lambda wildcards: 4 if waveform_plan.complete(wildcards.setup) else 2
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(
            lambda wildcards: 10 + len(plan.events()) * (1 if waveform_plan.complete(wildcards.setup) else 0.2)
        ),
    params:
        settings=lambda wildcards: waveform_plan.calibration_settings(wildcards.setup),
        vertical=lambda wildcards: "Z" in waveform_plan.setups[wildcards.setup].data.components,
        code=code("waveform_calibration"),
    script:
        "../scripts/waveform_calibration.py"


rule waveform_full_equations:
    input:
        unpack(lambda wildcards: waveform_plan.calibrated_inputs(wildcards.setup)),
    output:
        f"{waveform_plan.folder}/{{setup}}/full_equations/{{part}}.nc",
    log:
        plan.log("waveform_inversion/{setup}/full_equations-{part}"),
    wildcard_constraints:
        part=r"\d+",
    conda:
        plan.environment
    threads: 4
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(lambda wildcards: waveform_plan.minutes(wildcards.setup)),
    params:
        settings=lambda wildcards: waveform_plan.settings(wildcards.setup, "equations"),
        start=lambda wildcards: waveform_plan.calibration_settings(wildcards.setup)["start"],
        code=code("waveform_full_equations"),
    script:
        "../scripts/waveform_full_equations.py"


rule waveform_posterior:
    input:
        lambda wildcards: waveform_plan.posterior_inputs(wildcards.setup),
    output:
        f"{waveform_plan.folder}/{{setup}}/posterior.nc",
    log:
        plan.log("waveform_inversion/{setup}/posterior"),
    conda:
        plan.environment
    threads: 2
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(lambda wildcards: 30),
    params:
        files=lambda wildcards: waveform_plan.posterior_files(wildcards.setup),
        prior=lambda wildcards: waveform_plan.prior_means[wildcards.setup][1],
        settings=lambda wildcards: waveform_plan.posterior_settings(wildcards.setup),
        seed=study.seed,
        code=code("waveform_posterior"),
    script:
        "../scripts/waveform_posterior.py"


rule waveform_radial:
    input:
        calibration=lambda wildcards: waveform_plan.calibration(wildcards.setup),
        model=plan.model,
    output:
        iterations=f"{waveform_plan.folder}/{{setup}}/radial.nc",
        model=f"{waveform_plan.folder}/{{setup}}/radial.poly",
    log:
        plan.log("waveform_inversion/{setup}/radial"),
    wildcard_constraints:
        setup=waveform_plan.pattern(konishi=False),
    conda:
        plan.environment
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(10),
    params:
        start=lambda wildcards: waveform_plan.calibration_settings(wildcards.setup)["start"],
        redundancy=lambda wildcards: waveform_plan.setups[wildcards.setup].redundancy,
        code=code("waveform_radial"),
    script:
        "../scripts/waveform_radial.py"


rule waveform_model:
    input:
        posterior=lambda wildcards: waveform_plan.posterior(wildcards.setup),
        model=plan.model,
        data=lambda wildcards: waveform_plan.data(wildcards.setup),
        radial=f"{waveform_plan.folder}/{{setup}}/radial.nc",
    output:
        f"{waveform_plan.folder}/{{setup}}/model.nc",
    log:
        plan.log("waveform_inversion/{setup}/model"),
    wildcard_constraints:
        setup=waveform_plan.pattern(konishi=False),
    conda:
        plan.environment
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(10),
    params:
        settings=lambda wildcards: waveform_plan.settings(wildcards.setup, "model"),
        code=code("waveform_model"),
    script:
        "../scripts/waveform_model.py"


rule waveform_appraisal:
    input:
        inferred=lambda wildcards: waveform_plan.posterior_inputs(wildcards.setup),
        posterior=lambda wildcards: waveform_plan.posterior(wildcards.setup),
        result=f"{waveform_plan.folder}/{{setup}}/model.nc",
        compare=lambda wildcards: [
            plan.model_path(file) for file in waveform_plan.setups[wildcards.setup].appraisal.compare
        ],
        points=lambda wildcards: [places.path for places in waveform_plan.setups[wildcards.setup].appraisal.points],
    output:
        f"{waveform_plan.folder}/{{setup}}/appraisal.nc",
    log:
        plan.log("waveform_inversion/{setup}/appraisal"),
    wildcard_constraints:
        setup=waveform_plan.pattern(konishi=False),
    conda:
        plan.environment
    threads: 2
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(lambda wildcards: 30 + len(plan.events()) / 30),
    params:
        settings=lambda wildcards: waveform_plan.settings(wildcards.setup, "appraisal"),
        content=lambda wildcards: plan.digest(waveform_plan.setups[wildcards.setup].input_files()),
        seed=study.seed,
        files=lambda wildcards: waveform_plan.posterior_files(wildcards.setup),
        code=code("waveform_appraisal"),
    script:
        "../scripts/waveform_appraisal.py"


# The method of Konishi et al.
rule konishi_radial:
    input:
        model=plan.model,
        data=lambda wildcards: waveform_plan.data(wildcards.setup),
    output:
        iterations=f"{waveform_plan.folder}/{{setup}}/radial.nc",
        model=f"{waveform_plan.folder}/{{setup}}/radial.poly",
    log:
        plan.log("waveform_inversion/{setup}/radial"),
    wildcard_constraints:
        setup=waveform_plan.pattern(konishi=True),
    conda:
        plan.environment
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(lambda wildcards: 10 + len(plan.events()) / 10),
    params:
        settings=lambda wildcards: waveform_plan.konishi.radial_settings(wildcards.setup),
        code=code("konishi_radial"),
    script:
        "../scripts/konishi_radial.py"


rule waveform_equations:
    input:
        model=plan.model,
        data=lambda wildcards: waveform_plan.data(wildcards.setup),
        start=lambda wildcards: waveform_plan.konishi.start(wildcards.setup, wildcards.role),
    output:
        f"{waveform_plan.folder}/{{setup}}/equations/{{role}}-{{part}}.nc",
    log:
        plan.log("waveform_inversion/{setup}/equations-{role}-{part}"),
    wildcard_constraints:
        role="main|other",
        part=r"\d+",
    conda:
        plan.environment
    threads: 4
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(lambda wildcards: waveform_plan.minutes(wildcards.setup)),
    params:
        settings=lambda wildcards: waveform_plan.settings(wildcards.setup, "equations"),
        start=lambda wildcards: waveform_plan.setups[wildcards.setup].starting_model(wildcards.role),
        content=lambda wildcards: waveform_plan.konishi.start_digest(wildcards.setup, wildcards.role),
        seed=lambda wildcards: study.seed if wildcards.role == "main" else None,
        code=code("waveform_equations"),
    script:
        "../scripts/waveform_equations.py"


rule konishi_model:
    input:
        posterior=lambda wildcards: waveform_plan.posterior(wildcards.setup),
        model=plan.model,
        data=lambda wildcards: waveform_plan.data(wildcards.setup),
        radial=lambda wildcards: waveform_plan.radial(wildcards.setup),
        equations=lambda wildcards: waveform_plan.konishi.equations(wildcards.setup),
    output:
        f"{waveform_plan.folder}/{{setup}}/model.nc",
    log:
        plan.log("waveform_inversion/{setup}/model"),
    wildcard_constraints:
        setup=waveform_plan.pattern(konishi=True),
    conda:
        plan.environment
    threads: 2
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(15),
    params:
        settings=lambda wildcards: waveform_plan.settings(wildcards.setup, "model"),
        seed=study.seed,
        code=code("konishi_model"),
    script:
        "../scripts/konishi_model.py"


rule konishi_appraisal:
    input:
        model=plan.model,
        data=lambda wildcards: waveform_plan.data(wildcards.setup),
        equations=lambda wildcards: waveform_plan.konishi.equations(wildcards.setup),
        other=lambda wildcards: waveform_plan.konishi.equations(wildcards.setup, "other"),
        start=lambda wildcards: waveform_plan.konishi.start(wildcards.setup, "main"),
        result=f"{waveform_plan.folder}/{{setup}}/model.nc",
        compare=lambda wildcards: [
            plan.model_path(file) for file in waveform_plan.setups[wildcards.setup].appraisal.compare
        ],
        points=lambda wildcards: [places.path for places in waveform_plan.setups[wildcards.setup].appraisal.points],
    output:
        f"{waveform_plan.folder}/{{setup}}/appraisal.nc",
    log:
        plan.log("waveform_inversion/{setup}/appraisal"),
    wildcard_constraints:
        setup=waveform_plan.pattern(konishi=True),
    conda:
        plan.environment
    threads: 2
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(lambda wildcards: 30 + len(plan.events()) / 30),
    params:
        settings=lambda wildcards: waveform_plan.settings(wildcards.setup, "appraisal"),
        start=lambda wildcards: waveform_plan.setups[wildcards.setup].starting_model("main"),
        content=lambda wildcards: plan.digest(waveform_plan.setups[wildcards.setup].input_files()),
        seed=study.seed,
        code=code("konishi_appraisal"),
    script:
        "../scripts/konishi_appraisal.py"


rule waveform_figures:
    input:
        data=lambda wildcards: waveform_plan.data(wildcards.setup),
        radial=lambda wildcards: waveform_plan.radial(wildcards.setup),
        model=f"{waveform_plan.folder}/{{setup}}/model.nc",
        appraisal=f"{waveform_plan.folder}/{{setup}}/appraisal.nc",
        truth=plan.truth,
    output:
        report(
            directory(f"{OUT}/figures/waveform_inversion/{{setup}}"),
            patterns=["{name}.png"],
            category="Waveform inversion",
            subcategory="{setup}",
            labels={"figure": "{name}"},
        ),
    log:
        plan.log("figures/waveform_inversion/{setup}"),
    conda:
        plan.environment
    resources:
        mem_mb=growing(lambda wildcards: waveform_plan.megabytes(wildcards.setup)),
        runtime=growing(15),
    params:
        settings=lambda wildcards: dump(waveform_plan.setups[wildcards.setup]),
        code=code("waveform_figures"),
    script:
        "../scripts/waveform_figures.py"


rule waveform_inversion:
    input:
        targets.of_setups("waveform_inversion", "model.nc"),
