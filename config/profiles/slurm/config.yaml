# A SLURM cluster: `lowermost run STUDY.yaml --profile slurm`. See docs/clusters.md.
# Each rule asks for threads, memory and run time that follow from the study. Downloads run where this is started.
executor: slurm
jobs: 100             # queued or running at a time
local-cores: 4
max-threads: 8        # at most the cores of one node
retries: 2            # each with twice the memory and run time of the last
keep-going: true
rerun-incomplete: true
scheduler: greedy
latency-wait: 60      # s for a shared file system to show a job's output
precommand: export HDF5_USE_FILE_LOCKING=FALSE   # Lustre and NFS often refuse HDF5's locks
default-resources:
  mem_mb: 2000
  runtime: 15
  # slurm_account: my-account
  # slurm_partition: my-partition
