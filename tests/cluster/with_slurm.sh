#!/usr/bin/env bash
# Run a command beside a real one-node Slurm, in namespaces of their own with only loopback.
# Every process and mount ends with the command.
set -euo pipefail

if [ "${1:-}" != --inside ]; then
  for tool in slurmctld slurmd munged unshare ip; do
    command -v "$tool" >/dev/null || { echo "$tool is missing: apt-get install slurm-wlm munge iproute2" >&2; exit 2; }
  done
  [ "$(id -u)" = 0 ] || { echo "the namespaces need root" >&2; exit 2; }
  state=$(mktemp -d)
  trap 'rm -rf "$state"' EXIT
  timeout -k 10 900 unshare --net --mount --pid --fork --kill-child --mount-proc "$0" --inside "$state" "$@"
  exit
fi
state=$2
shift 2

ip link set lo up
ip address add 127.0.0.2/8 dev lo  # without a second address, the resolver offers no IPv4
chmod 755 "$state"
mkdir "$state"/{etc,control,spool}
head -c 1024 /dev/urandom >"$state/munge.key"
chmod 400 "$state/munge.key"

cat >"$state/etc/slurm.conf" <<CONF
ClusterName=mapfit
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/control
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000 State=UNKNOWN
PartitionName=main Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF
# The job-step plugin drops SLURM_CONF, so the file must be in its usual place.
mount --bind "$state/etc" /etc/slurm

munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
  --pid-file="$state/munged.pid" --log-file="$state/munged.log" --seed-file="$state/munged.seed"
slurmctld
slurmd -N localhost
for _ in $(seq 60); do
  [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ] && { "$@"; exit; }
  sleep 0.5
done
tail "$state"/*.log >&2
exit 1
