#!/usr/bin/env bash
# Runs a command beside a real one-node SLURM, and stops the daemons afterwards.
# Needs root and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
set -euo pipefail

# The daemons listen on every address, so they get a network that has only loopback. The mount
# namespace gives /etc/slurm to jobs, since Snakemake drops SLURM_CONF before it calls srun.
if [ -z "${IN_SLURM_NAMESPACE:-}" ]; then
    IN_SLURM_NAMESPACE=1 exec unshare --net --mount "$0" "$@"
fi
ip link set lo up
ip addr add 127.0.0.2/8 dev lo # Looking up a name fails with only the first address.

folder=$(mktemp -d)
chmod 755 "$folder"
mkdir "$folder/state" "$folder/spool"
daemons=()
stop() {
    scancel --user root 2>/dev/null || true
    for _ in $(seq 20); do
        [ -z "$(timeout 5 squeue --noheader 2>/dev/null)" ] && break
        sleep 0.5
    done
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$folder"
}
trap stop EXIT

cat >"$folder/slurm.conf" <<CONF
ClusterName=local
SlurmctldHost=localhost
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$folder/munge.sock
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
ReturnToService=2
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost CPUs=2 RealMemory=8000
PartitionName=debug Nodes=ALL Default=YES State=UP
CONF
mount --bind "$folder" /etc/slurm
unset SLURM_CONF

await() {
    for _ in $(seq 120); do
        "$@" && return
        sleep 0.5
    done
    tail "$folder"/*.log >&2
    exit 1
}
node_is_idle() { [ "$(sinfo --noheader --format %T)" = idle ]; }

mungekey --create --keyfile "$folder/munge.key"
munged --foreground --key-file="$folder/munge.key" --socket="$folder/munge.sock" \
    --pid-file="$folder/munge.pid" --seed-file="$folder/munge.seed" 2>"$folder/munge.log" &
daemons+=($!)
await test -S "$folder/munge.sock"
slurmctld -D 2>/dev/null &
daemons+=($!)
slurmd -D -N localhost 2>/dev/null &
daemons+=($!)
await node_is_idle

"$@"
