#!/bin/bash
# Check an install on the three nodes of slurm-cluster.sh, as one of its users.
# Usage, as root: bash scripts/slurm-check.sh [VENV [CHECK...]]      By default it does all the checks, in this order:
checks=(isolation verify solve allocation shell sweeps time_limit node_failure)
set -euo pipefail

root=$(cd -- "$(dirname -- "$0")/.." && pwd)
if [ "${1:-}" != --inside ]; then
    exec bash "$root/scripts/slurm-cluster.sh" "${1:-$root/.venv}" bash "$root/scripts/slurm-check.sh" --inside "${@:2}"
fi
shift

fail() {
    find . -name '*.log' -newer ~/began -exec tail -v -n 15 {} +
    echo "slurm-check: $*" >&2
    exit 1
}

until_true() {
    for _ in $(seq 1800); do
        "$@" && return
        sleep 0.5
    done
    fail "waited 15 minutes for: $*"
}
queue_is_empty() { [ -z "$(squeue -h)" ]; }
state_of() { squeue -h -t all -n "$1" -o %T | sort -u | xargs; }

# Submit a command as the job NAME, and wait for it to end in STATE.
job() {
    local name=$1 state=$2
    mouldlife submit --name "$name" "${@:3}" >/dev/null
    until_true queue_is_empty
    [ "$(state_of "$name")" = "$state" ] || fail "the job $name ended as $(state_of "$name")"
}

isolation() {
    touch /tmp/login
    # shellcheck disable=SC2016  # for each node's shell
    found=$(srun -N 3 bash -c 'touch /tmp/$HOSTNAME; sleep 1; echo $(hostname) $(ls /tmp | grep -e ^node -e ^login)' | sort | xargs)
    [ "$found" = "node1 node1 node2 node2 node3 node3" ] || fail "the nodes' names, and the files in their /tmp: $found"
    routes=$( (ip route && srun -N 3 ip route) | cut -d ' ' -f 1 | sort -u | xargs)
    [ "$routes" = 192.0.2.0/24 ] || fail "there are routes to: $routes"
    echo "$(sinfo --version); three nodes, each with its own name and /tmp, and no route out"
}

verify() {
    job verify COMPLETED -n 2 --nodes 2 verify
    plugin=$(grep -o -e '--mpi=\w*' mouldlife-jobs/verify-1/job.sh)
    srun -N 3 "$plugin" mouldlife doctor >doctor.log || fail "doctor failed under srun"
    echo "$(python -c 'from mpi4py import MPI; print(*MPI.get_vendor())'), $plugin, two nodes: $(tail -n 1 mouldlife-jobs/verify-1/*.log)"
}

# By the node that has sent least.
megabytes_sent() { srun -N 3 grep eth0: /proc/net/dev | awk '{print int($10 / 1e6)}' | sort -n | sed -n 1p; }

solve() {
    before=$(megabytes_sent)
    case=(run steel-6t.toml --set mesh.size=110 --set repeat.periodic=false --set solver.tolerance=1)
    job solve COMPLETED -n 3 --nodes 3 "${case[@]}" -o three
    sent=$(($(megabytes_sent) - before))
    [ "$sent" -ge 5 ] || fail "a node sent only $sent MB over its network"
    mouldlife "${case[@]}" -o one >one.log 2>&1
    python - "$sent" <<'END' || fail "three nodes and one rank differ"
import sys, mouldlife
one, three = map(mouldlife.open_run, ("one", "three"))
errors = [abs(three.field(name) - one.field(name)).max() / abs(one.field(name)).max() for name in ("temperature", "stress")]
errors.append(abs(three.result.life.total / one.result.life.total - 1))
print("three nodes differ from one rank by {:.1g} in temperature, {:.1g} in stress and {:.1g} in life;".format(*errors),
      f"each sent {sys.argv[1]} MB or more over TCP")
sys.exit(three.result.ranks != 3 or not all(error < 1e-3 for error in errors))
END
}

allocation() {
    cat >ranks.py <<'END'
import mouldlife
case, tasks = mouldlife.load_case("tray.toml", {"mesh.size": 160}), set()
result = mouldlife.run(case, ranks=3, progress=lambda task, done: tasks.add(task))
assert result.ranks == 3 and "stress" in tasks and mouldlife.open_run(result).field("temperature").max() > 400
assert len(mouldlife.sweep(case, {"mould.wall": [120, 140]}, ranks=3, mesh_check=False).rows) == 2
END
    salloc -Q -N 3 -n 3 sh -c 'python ranks.py && mouldlife doctor -n 3' >allocation.log 2>&1 || fail "see allocation.log"
    ! compgen -G 'mouldlife-[!j]*' || fail "a temporary folder was left"
    echo "from the login node, ranks=3 and doctor work in an allocation, with no folder given"
}

shell() {
    small="mouldlife run tray.toml --set mesh.size=160"
    for mpi in none pmi2 pmix; do
        echo "$small -o alone-$mpi && $small -n 4 -o four-$mpi; exit" |
            timeout 300 script -qec "srun -n 4 --mpi=$mpi --pty bash --norc" /dev/null >"shell-$mpi.log" || fail "see shell-$mpi.log"
        grep -q '"ranks": 1' alone-$mpi/result.json || fail "see shell-$mpi.log"
        grep -q '"ranks": 4' four-$mpi/result.json || fail "see shell-$mpi.log"
    done
    echo "the shell of srun -n 4 --pty solves on one rank and on four, whatever its --mpi"
}

sweeps() {
    rm -rf ~/.cache/mouldlife # so that all the nodes compile the same forms at once
    sweep=(sweep tray.toml --set mesh.size=140 --vary "mould.wall=120,140,160,700" --vary "life.crack_depth=2,3")
    job single COMPLETED -n 3 --nodes 3 "${sweep[@]}" -o single
    job array COMPLETED --array 3 --sbatch exclusive "${sweep[@]}" -o array
    for study in single array; do
        [ -s $study/report.html ] || fail "the $study job wrote no report"
        [ "$(grep -c ',ok,' $study/study.csv) $(grep -c ',failed,' $study/study.csv)" = "6 2" ] || fail "see $study/study.csv"
    done
    cmp single/study.csv array/study.csv || fail "the two tables differ"
    grep -q '^Runs: 7 already finished, 2 failed' mouldlife-jobs/array-1/*.log || fail "the gathering job solved again"
    echo "a sweep on three nodes and a job array both reach their reports, with the same table"
}

time_limit() {
    job short FAILED -n 2 --nodes 2 --time 2 sweep tray.toml --set mesh.size=70 --vary mould.wall=100:180:1 -o short
    grep -q '^error: stopped on request' mouldlife-jobs/short-1/*.log || fail "the short job did not stop cleanly"
    echo "a job with too little time stops cleanly"
}

finished() { stat -c '%n %i %y' cut/variants/*/{result.json,histories/solution.npz} 2>/dev/null || true; }
count_finished() { finished | grep -c result.json; }
some_have_finished() { [ "$(count_finished)" -ge 4 ] || queue_is_empty; }

node_failure() {
    sweep=(sweep tray.toml --set mesh.size=140 --vary mould.wall=110:176:6 --no-mesh-check -o cut)
    mouldlife submit --name cut -n 3 --nodes 3 "${sweep[@]}" >/dev/null
    until_true some_have_finished
    touch ~/kill-node3
    until_true queue_is_empty
    before=$(finished) count=$(count_finished)
    [ "$(state_of cut)" != COMPLETED ] && [ "$count" -lt 12 ] || fail "the sweep ended before the node did"
    job again COMPLETED -n 2 --nodes 2 "${sweep[@]}"
    [ -s cut/report.html ] && [ "$(grep -c ',ok,' cut/study.csv)" = 12 ] || fail "the sweep was not finished"
    ! grep -vxF "$(finished)" <<<"$before" || fail "these were solved again"
    echo "node3 was killed ($(state_of cut)) with $count of 12 finished. $(grep -h '^Runs:' mouldlife-jobs/again-1/*.log)"
}

# A folder whose name would break a script that did not quote it.
work="it's a \$test; 100%"
mkdir "$work"
cd "$work"
cp "$root"/cases/{tray,steel-6t}.toml .
[ $# -eq 0 ] || checks=("$@")
for check in "${checks[@]}"; do
    began=$SECONDS
    touch ~/began
    printf '%-14s' "$check"
    "$check"
    echo "              $((SECONDS - began)) s"
done
echo "slurm-check: all passed"
