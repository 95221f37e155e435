# How the Snakemake workflow catalogue presents this workflow.
usage:
  mandatory-flags:
    desc: First install the Python package of the same release with pip. Name your study with `--configfile`. Without it, the built-in study of a simulated Earth runs.
    flags: --configfile config/config.yaml
  software-stack-deployment:
    conda: true
  report: true
