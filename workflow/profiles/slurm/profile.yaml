# Each rule works out its own threads, memory and time. See docs/cluster.md.
executor: slurm
jobs: 50
max-threads: 16
local-cores: 2
latency-wait: 60
# A job that is killed carries on from its finished blocks, with more memory and time.
retries: 2
# The default, sacct, never answers on a cluster that has no accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5

# Small jobs are submitted up to 24 together, and run two at a time.
group-components: [small0=24, small1=24, small2=24, small3=24, small4=24]
resources: [lanes=2]
set-resource-scopes: [lanes=local]

# default-resources:
#   slurm_partition: short
#   slurm_account: ecology
