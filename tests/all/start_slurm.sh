# Starts a cluster of one node in ./slurm, on two ports of the loopback address.
set -eu
home=$PWD/slurm host=$(hostname -s) user=$(id -un)
mkdir -p "$home/state" "$home/spool"
cat >"$home/conf" <<END
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$1
SlurmdPort=$2
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$user
SlurmdUser=$user
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/controller.pid
SlurmdPidFile=$home/node.pid
SlurmctldLogFile=$home/controller.log
SlurmdLogFile=$home/node.log
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=ALL Default=YES
END
export SLURM_CONF="$home/conf" PATH="$PATH:/usr/sbin"
mungekey --keyfile "$home/key"
munged --force --key-file "$home/key" --socket "$home/munge.socket" --pid-file "$home/munge.pid" \
    --log-file "$home/munge.log" --seed-file "$home/seed"
slurmctld
slurmd
for _ in $(seq 60); do
    sinfo --noheader --format %T | grep -qx idle && exit
    sleep 1
done
cat "$home"/*.log
exit 1
