# Ranks that mpirun starts on both hosts, and that talk over the slow link. Sourced by check-cluster.

# Two ranks on each host, the first on node1.
start_ranks() {
    # This takes the place of ssh.
    printf '%s\n' '#!/bin/bash' "$(declare -f on)" 'on "$1" sh -c "${*:2}"' >agent
    chmod +x agent
    on node1 mpirun --mca plm rsh --mca plm_rsh_agent "$PWD/agent" --host node1:2,node2:2 --bind-to none \
        bilinea solve model.lp --threads 1 --checkpoint model.state --solution best.sol --json outcome.json "$@" \
        >log.out 2>&1 &
    launcher=$!
    await "the tree" is_in_tree log.out 1
    expect "two ranks on node2" [ "$(ranks_on node2 | wc -l)" = 2 ]
}

await_ranks() {
    await "the end of mpirun" has_no_mpirun
    wait $launcher
}

expect_optimum_on_resuming() {
    bilinea solve model.lp --resume model.state --solution best.sol --json outcome.json >>log.out 2>&1
    expect_optimum
}

case_delay() {
    local round_trip
    round_trip=$(on node1 ping -q -c 3 node2 | awk -F '[ /.]' '/^rtt/ { print $7 }')
    expect "a slow link, not one of $round_trip ms" [ "$round_trip" -ge $((2 * delay_ms - 1)) ]
    start_ranks
    await_ranks
    expect_optimum
    expect_shared_tree
}

case_warning_to_mpirun() {
    start_ranks
    kill -USR1 "$(pgrep --exact mpirun)"
    await_ranks
    expect_outcome '.status == "interrupted"'
    expect_optimum_on_resuming
}

case_link_cut_for_a_while() {
    start_ranks
    cut_link
    for _ in 1 2 3 4 5; do
        ! reaches_node2 || fail "the link is not cut"
    done
    expect "no outcome without node2" [ ! -e outcome.json ]
    mend_link
    await_ranks
    expect_optimum
}

# The last checkpoint cannot be gathered, so the one before has to stay.
case_link_cut_for_good() {
    start_ranks --set checkpoint_seconds=0
    cut_link
    expect "no solution file yet" [ ! -e best.sol ]
    kill -TERM $(ranks_on node1)
    await "the incumbent" [ -e best.sol ]
    signal_ranks KILL
    expect_solution
    expect_optimum_on_resuming
}
