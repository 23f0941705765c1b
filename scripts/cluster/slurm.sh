# Slurm on the hosts of hosts.sh, with all its state in the test's folder. Sourced by check-cluster.

has_idle_nodes() { [ "$(sinfo --noheader --states idle --format %D)" = 2 ]; }

start_slurm() {
    local state=$work/slurm
    mkdir -p "$state"/node{1,2} /run/munge
    mungekey --create --keyfile "$state/munge.key"
    munged --force --key-file "$state/munge.key" --log-file "$state/munge.log" --seed-file "$state/munge.seed"

    export SLURM_CONF=$state/slurm.conf
    cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=head
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/%n
SlurmctldLogFile=$state/head.log
SlurmdLogFile=$state/%n.log
SlurmdPidFile=/run/slurmd-%n.pid
TmpFS=$state/%n
MailProg=/bin/true
# These two need no control groups.
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
# A requeued job waits until its credential has expired, by default for two minutes.
AuthInfo=cred_expire=5
SchedulerParameters=sched_interval=1,batch_sched_delay=0
# The nodes have the size that is stated here, whatever the machine has.
SlurmdParameters=config_overrides
NodeName=node[1-2] CPUs=8 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES
END
    # Left to itself, slurmd looks for the control groups of the machine, which the hosts do not see.
    echo CgroupPlugin=cgroup/v1 >"$state/cgroup.conf"
    slurmctld
    on node1 slurmd
    on node2 slurmd
    await "two idle nodes" has_idle_nodes
}
