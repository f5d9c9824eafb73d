#!/bin/bash
# Start a Slurm cluster of three nodes on this machine, run a command on its login node, and stop it.
# Usage, as root: bash scripts/slurm-cluster.sh VENV [COMMAND...]      With no command, it gives a shell.
# Needs Debian's packages: sh scripts/install-system.sh slurm-wlm munge iproute2 libpmix-dev
#
# The login node and node1 to node3 each have their own network namespace, host name, processes, /tmp and /dev/shm.
# A bridge joins them, with no route out. The command runs as the user `foundry`, whose home folder they all share, with
# VENV first on the PATH. Creating the file ~/kill-NODE kills all that runs on that node, as a power cut would.
# The machine's own network, users, and settings of Slurm and munge are not touched. Set KEEP=1 to keep the home folder.
set -euo pipefail

fail() {
    echo "slurm-cluster: $*" >&2
    exit 1
}

[ $# -ge 1 ] || fail "usage: bash scripts/slurm-cluster.sh VENV [COMMAND...]"
script=$(realpath -- "$0")
root=${script%/scripts/*}
venv=$(realpath -e -- "$1")
shift
PATH=$PATH:/usr/sbin:/sbin
nodes=(node1 node2 node3)
network=192.0.2 # reserved for examples

if [ -z "${SLURM_CLUSTER_INSIDE:-}" ] || [ $$ -ne 1 ]; then
    [ "$(id -u)" -eq 0 ] || fail "run this as root: it makes namespaces and starts slurmd"
    for tool in slurmctld slurmd sbatch munged ip setpriv; do
        command -v $tool >/dev/null || fail "$tool is missing; run: sh scripts/install-system.sh slurm-wlm munge iproute2 libpmix-dev"
    done
    SLURM_CLUSTER_INSIDE=1 exec unshare --mount --net --uts --ipc --pid --fork --kill-child --mount-proc \
        bash "$script" "$venv" "$@"
fi

scratch=$(mktemp -d /var/tmp/mouldlife-slurm.XXXXXX)
chmod 755 "$scratch"
finish() {
    status=$?
    kill -KILL -1 2>/dev/null || true # every other process of this namespace
    wait 2>/dev/null
    if [ $status -eq 0 ] && [ -z "${KEEP:-}" ]; then rm -rf "$scratch"; else echo "Logs and results: $scratch" >&2; fi
}
trap finish EXIT

until_true() {
    for _ in $(seq 300); do
        "$@" && return
        sleep 0.2
    done
    fail "waited a minute for: $*"
}

# Give this mount namespace a host name, and an empty /tmp and /dev/shm. An install that lies in /tmp stays visible.
become_host() {
    hostname "$1"
    mount -t tmpfs none /dev/shm
    mount -t tmpfs none /tmp
    for folder in "$root" "$venv"; do
        [[ $folder != /tmp/* || -e $folder ]] || mount --mkdir --bind "/run/machine$folder" "$folder"
    done
}

# Show a file with further lines in place of the machine's own.
extend() {
    cat "$1" - >"$scratch/${1##*/}"
    mount --bind "$scratch/${1##*/}" "$1"
}

mount -t tmpfs none /run
mount --mkdir --bind /tmp /run/machine/tmp
become_host login
home=$scratch/home user=61234
install -d -o $user -g $user "$home"
echo "foundry:x:$user:$user::$home:/bin/bash" | extend /etc/passwd
echo "foundry:x:$user:" | extend /etc/group
printf '%s\n' "$network.10 login" "$network.1 node1" "$network.2 node2" "$network.3 node3" | extend /etc/hosts
as_user=(setpriv --reuid $user --regid $user --clear-groups env -i -C "$home" "HOME=$home" USER=foundry LANG=C.UTF-8
    "TERM=${TERM:-dumb}" "PATH=$venv/bin:/usr/bin:/bin:/usr/sbin" "SLURM_CONF=$scratch/slurm.conf"
    OMPI_MCA_mpi_yield_when_idle=1) # the nodes share this machine's cores, which Open MPI cannot know
"${as_user[@]}" "$venv/bin/python" -c 'import mouldlife' || fail "other users cannot read $venv or $root"

ip link set lo up
ip link add eth0 type bridge
ip address add $network.10/24 dev eth0
ip link set eth0 up
for node in "${nodes[@]}"; do
    ip netns add "$node"
    ip link add "to-$node" type veth peer name eth0 netns "$node"
    ip link set "to-$node" master eth0 up
    ip -n "$node" address add "$network.${node#node}/24" dev eth0
    ip -n "$node" link set eth0 up
    ip -n "$node" link set lo up
done

export SLURM_CONF=$scratch/slurm.conf
mkdir "$scratch"/{state,spool-node{1,2,3}}
cat >"$SLURM_CONF" <<END
ClusterName=check
SlurmctldHost=login
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool-%n
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd-%n.pid
PlugStackConfig=$scratch/plugstack.conf
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
SlurmdTimeout=15
JobRequeue=0
NodeName=node[1-3] CPUs=2
PartitionName=main Nodes=ALL Default=YES State=UP
END

(umask 077 && head -c 1024 /dev/urandom >"$scratch/munge.key")
munged --foreground --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
    --pid-file="$scratch/munge.pid" --seed-file="$scratch/munge.seed" >"$scratch/munged.log" 2>&1 &
until_true test -S "$scratch/munge.socket"
slurmctld -D >"$scratch/slurmctld.log" 2>&1 &

export root venv
export -f become_host
for node in "${nodes[@]}"; do
    (
        # shellcheck disable=SC2016  # $1 is the inner shell's
        nsenter "--net=/run/netns/$node" unshare --mount --uts --ipc --pid --fork --kill-child --mount-proc \
            bash -ec 'become_host "$1"; slurmd -D & wait' node "$node" &
        until [ -e "$home/kill-$node" ]; do sleep 0.2; done
        ip -n "$node" link set eth0 down
        kill -KILL $!
    ) >"$scratch/$node.log" 2>&1 &
done
nodes_are_idle() { [ "$(sinfo -h -o '%D %t' 2>/dev/null)" = "3 idle" ]; }
until_true nodes_are_idle

[ $# -gt 0 ] || set -- bash --norc
"${as_user[@]}" "$@"
