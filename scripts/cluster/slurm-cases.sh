# The script of the manual under Slurm, and tasks that srun starts. Sourced by check-cluster.

extract_script() {
    sed -n '\|^#!/bin/bash$|,/^```$/p' "$repository/docs/long-runs.md" | sed '$d' >job.sh
    expect_line job.sh '^#SBATCH'
}

# Only the size of the job differs from the manual's.
submit() {
    job=$(sbatch --parsable --nodes=2 --cpus-per-task=1 --mem=2G --output=log.out "$@" job.sh)
    slots=slots-$job.txt
}

has_slots() { [ -f "$slots" ] && [ "$(wc -l <"$slots")" -ge "$1" ]; }

# Waits for the end of the job, which has to be in the state $1 after slots that ended as the other arguments say.
expect_end() {
    await "the end of the job" has_no_jobs
    expect "the state $1" grep -q "JobState=$1 " <(scontrol show job "$job")
    expect "the slots '${*:2}'" [ "$(cut -d' ' -f1 "$slots" 2>/dev/null | xargs)" = "${*:2}" ]
}

# Brings the end of the first slot so near that Slurm warns. That takes up to half a minute, in which the ranks would
# solve the model. So they are stopped, until the SIGCONT that Slurm sends with its warning.
shorten_first_slot() {
    await "the tree in slot 1" is_in_tree log.out 1
    signal_ranks STOP
    scontrol update JobId="$job" TimeLimit=10
    await "the end of slot 1" has_slots 1
    scontrol update JobId="$job" TimeLimit=240
}

case_chain() {
    extract_script
    submit
    shorten_first_slot
    expect_outcome '.status == "interrupted"'
    expect_solution
    local nodes_of_slot_1
    nodes_of_slot_1=$(jq .nodes outcome.json)

    await "the tree in slot 2" is_in_tree log.out 2
    kill -KILL $(ranks_on node2)

    expect_end COMPLETED interrupted failed optimal
    expect_optimum
    expect_shared_tree
    expect "two ranks in each slot" [ "$(grep -c '^MPI ranks: 2$' log.out)" = 3 ]
    local first_nodes_of_slot_3
    first_nodes_of_slot_3=$(awk '/^bilinea / { solve++ } solve == 3 && $1 ~ /s$/ && $3 > 0 { print $2; exit }' log.out)
    expect "slot 3 to go on from the others" [ "$first_nodes_of_slot_3" -ge "$nodes_of_slot_1" ]
    cat "$slots"
}

case_no_progress() {
    extract_script
    # No slot is long enough to read this.
    rm model.lp && mkfifo model.lp
    # Slots that nobody shortens show that Slurm warns again after a requeue.
    submit --time=11
    expect_end FAILED interrupted interrupted
    expect_line log.out "no progress"
}

# A stand-in for srun gives the outcomes of slots that end in the root, or in a tree whose bound stays.
case_progress_by_nodes() {
    extract_script
    slot() {
        printf '{"status":"interrupted","objective":2,"bound":1,"root_bound":1,"nodes":%d,"seconds":1}' "$1" >outcome.json
        (srun() { :; } && scontrol() { :; } && set +eu && SLURM_JOB_ID=0 && source ./job.sh) >>log.out 2>&1
    }
    slot 1
    slot 500
    ! slot 501 || fail "expected the chain to end"
    expect_line log.out "no progress"
}

case_bad_model() {
    extract_script
    echo Minimize [ >model.lp
    submit
    expect_end FAILED failed failed
    expect_line log.out "^error: .*model.lp"
}

case_memory_limit() {
    extract_script
    submit --mem=8M
    expect_end FAILED memory_limit
    expect_line log.out "the memory is full"
}

case_cancel() {
    extract_script
    submit
    await "the tree" is_in_tree log.out 1
    scancel "$job"
    expect_end CANCELLED
    expect_outcome '.status == "interrupted"'
    submit
    expect_end COMPLETED optimal
    expect_optimum
}

# With the changes that the manual gives for it.
case_chain_with_mpirun() {
    local seconds=15
    extract_script
    sed -i "s/srun --mpi=pmix --kill-on-bad-exit/mpirun --bind-to none/; s/bilinea solve/& --time-limit $seconds/" job.sh
    submit
    await "the tree in slot 1" is_in_tree log.out 1
    signal_ranks STOP
    sleep $seconds
    signal_ranks CONT
    await "the end of the job" has_no_jobs
    expect "slots that end at the time limit" [ "$(cut -d' ' -f1 "$slots" | uniq | xargs)" = "time_limit optimal" ]
    expect_optimum
    expect_line log.out '^MPI ranks: 2$'
}

case_plain_srun() {
    local code=0
    srun --nodes=2 --kill-on-bad-exit bilinea solve model.lp --checkpoint model.state >log.out 2>&1 || code=$?
    expect "a failure" [ $code != 0 ]
    expect_line log.out "another task writes it too.*srun --mpi=pmix"
    expect "no second checkpoint" [ ! -e model.state.old ]
}

case_task_farm() {
    cp "$repository/instances/pooling.lp" model0.lp
    cp "$repository/instances/trim_loss.lp" model1.lp
    local solve='bilinea solve model$SLURM_PROCID.lp --threads 1 --quiet --json outcome$SLURM_PROCID.json'
    farm() {
        rm -f outcome?.json
        srun --nodes=2 --mpi="$1" sh -c "$solve $2" >log.out 2>&1
        for task in 0 1; do
            expect "the optimum of task $task" [ "$(jq .objective outcome$task.json)" = \
                "$(bilinea solve model$task.lp --threads 1 --quiet --json - | jq .objective)" ]
        done
    }
    farm none ""
    expect_line log.out "^warning: .*--alone"
    farm pmix --alone
    expect "no warning" [ "$(grep -c warning log.out)" = 0 ]
}
