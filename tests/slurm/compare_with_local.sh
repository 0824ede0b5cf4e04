#!/usr/bin/env bash
# Starts a one-node SLURM cluster on loopback, runs a small study on it and locally, and compares the tables.
#
#   sudo env "PATH=$PATH" bash tests/slurm/compare_with_local.sh
#
# Needs root, `snakemake` on the PATH, and Debian's slurmctld, slurmd, slurm-client and munge. It refuses a machine
# that has a SLURM configuration. However it ends, it stops what it started and removes what it wrote.
set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# srun inside a job does not find a file that only SLURM_CONF names, so it has to be at SLURM's own place.
CONF=/etc/slurm/slurm.conf
PATH=$PATH:/usr/sbin

refuse() {
    echo "Error: $1" >&2
    exit 2
}

[[ -z ${SLURM_CONF:-}${SLURM_CONF_SERVER:-}${SLURM_JOB_ID:-} ]] || refuse "this shell belongs to a SLURM cluster."
for existing in "$CONF" /etc/slurm-llnl/slurm.conf /run/slurm/conf/slurm.conf; do
    [[ ! -e $existing && ! -L $existing ]] || refuse "$existing exists. This test never touches a configured cluster."
done
if grep -qsxE 'slurmctld|slurmd' /proc/[0-9]*/comm; then refuse "a SLURM daemon is running on this machine."; fi
[[ $EUID == 0 ]] || refuse "starting SLURM needs root."
for program in slurmctld slurmd sbatch munged mungekey snakemake; do
    command -v "$program" >/dev/null || refuse "$program is not on the PATH."
done

WORK=$(mktemp -d)
STARTED=()
WROTE_CONF=

stop_cluster() {
    local status=$? pid
    trap '' INT TERM HUP
    set +e
    if [[ $WROTE_CONF ]]; then
        timeout 10 scancel --partition test 2>/dev/null
        for _ in {1..20}; do
            [[ $(timeout 2 squeue --noheader 2>/dev/null) ]] || break
            sleep 0.5
        done
    fi
    for pid in "${STARTED[@]}"; do kill "$pid" 2>/dev/null; done
    for pid in "${STARTED[@]}"; do
        timeout 10 tail --pid "$pid" --sleep-interval 0.1 --follow /dev/null || kill -KILL "$pid"
    done
    [[ -z $WROTE_CONF ]] || rm -f "$CONF"
    ((status == 0)) || tail -n 30 "$WORK"/*.log >&2
    rm -rf "$WORK"
    exit "$status"
}
trap stop_cluster EXIT
trap 'exit 130' INT TERM HUP

start() {
    local name=$1
    shift
    "$@" </dev/null >"$WORK/$name.log" 2>&1 &
    STARTED=("$!" "${STARTED[@]}")
}

await() {
    for _ in {1..100}; do
        "$@" && return
        sleep 0.3
    done
    echo "Error: gave up waiting for: $*" >&2
    return 1
}

node_is_idle() { [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; }

start_cluster() {
    local host
    host=$(hostname -s)
    # A munge of its own, so that the machine's key and daemon are left alone.
    chmod 755 "$WORK"
    mkdir "$WORK/state" "$WORK/spool"
    mungekey --create --keyfile "$WORK/munge.key"
    start munged munged --foreground --force --key-file "$WORK/munge.key" --socket "$WORK/munge.socket" \
        --pid-file "$WORK/munged.pid" --seed-file "$WORK/munged.seed"
    await test -S "$WORK/munge.socket"

    (set -o noclobber && : >"$CONF")
    WROTE_CONF=yes
    cat >>"$CONF" <<END
# Written by profilewise's tests/slurm/compare_with_local.sh, which removes it again.
ClusterName=profilewise-test
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket=$WORK/munge.socket
StateSaveLocation=$WORK/state
SlurmdSpoolDir=$WORK/spool
SlurmctldPidFile=$WORK/slurmctld.pid
SlurmdPidFile=$WORK/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
# There is no accounting database, so squeue has to remember finished jobs.
MinJobAge=3600
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=ALL Default=YES State=UP
END
    start slurmctld slurmctld -D
    start slurmd slurmd -D
    await node_is_idle
}

run_workflow() {
    local name=$1
    shift
    mkdir "$WORK/$name"
    # In the background, so that a signal reaches the trap at once.
    start "$name" timeout 420 snakemake --snakefile "$ROOT/Snakefile" --directory "$WORK/$name" \
        --configfile "$WORK/config.json" "$@"
    wait "${STARTED[0]}"
    STARTED=("${STARTED[@]:1}")
}

# The space in its name has to survive the commands that sbatch and srun are given.
cp "$ROOT/tests/slurm/growth.yaml" "$WORK/small study.yaml"
echo "{\"studies\": [\"$WORK/small study.yaml\"]}" >"$WORK/config.json"

run_workflow local --cores 2
start_cluster
run_workflow cluster --workflow-profile "$ROOT/workflow/profiles/slurm" \
    --slurm-no-account --slurm-status-command squeue --slurm-init-seconds-before-status-checks 3 \
    --seconds-between-status-checks 1

states=$(squeue --noheader --states all --format %T | sort | uniq -c | xargs)
[[ $states =~ ^[0-9]+\ COMPLETED$ ]] || { echo "Error: expected only completed jobs, and SLURM has: $states" >&2 && exit 1; }
tables=0
for table in "$WORK/local/results/small study"/*.csv; do
    cmp "$table" "$WORK/cluster/results/small study/${table##*/}"
    tables=$((tables + 1))
done
test -s "$WORK/cluster/results/small study/report.html"
echo "SLURM jobs: $states. All $tables tables equal those of the local run."
