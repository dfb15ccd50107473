"""Starts Slurm on loopback, and runs an emitted sweep through Snakemake's Slurm executor.

    sudo python tests/peers/slurm.py target/release/orbitpipe

It needs Debian's slurm-wlm and munge, and snakemake-executor-plugin-slurm. The daemons, their
key and their state are its own, in a temporary folder, and they end with it.
"""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from workflows import outputs, write_sweep

CONFIGURATION = """
ClusterName=loopback
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/jobs.txt
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES
"""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def start_cluster(folder: Path, daemons: ExitStack) -> None:
    def start(line: str) -> None:
        log = daemons.enter_context((folder / f"{line.split()[0]}.log").open("w"))
        daemon = daemons.enter_context(subprocess.Popen(line.split(), stdout=log, stderr=log))
        daemons.callback(daemon.terminate)
        time.sleep(1)

    key, host = folder / "munge.key", socket.gethostname().split(".")[0]
    key.touch(0o600)
    key.write_bytes(secrets.token_bytes(128))
    ports = [free_port(), free_port()]
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, ports=ports, folder=folder))
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    # Within a job the executor drops that variable, since a real cluster has its file in /etc.
    srun = folder / "srun"
    srun.write_text(f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {shutil.which("srun")} "$@"\n')
    srun.chmod(0o755)
    os.environ["PATH"] = f"{folder}:{os.environ['PATH']}"
    files = " ".join(f"--{name}-file={folder}/munge.{name}" for name in ["key", "pid", "seed"])
    start(f"munged --foreground --socket={folder}/munge.socket {files}")
    start("slurmctld -D")
    start("slurmd -D")
    for _ in range(30):
        if subprocess.getoutput("sinfo --noheader --format=%t") == "idle":
            return
        time.sleep(1)
    raise SystemExit("\n".join(log.read_text() for log in folder.glob("*.log")))


def run_sweep(program: Path, folder: Path) -> None:
    write_sweep(folder)
    snakemake = "-m snakemake --executor slurm --jobs 30 --scheduler greedy"
    polling = "--slurm-status-command squeue --slurm-init-seconds-before-status-checks 3"
    for executable, line in [
        (program, "run sweep.toml --out ours --quiet"),
        (program, "run sweep.toml --out theirs --emit snakemake -o Snakefile"),
        (Path(sys.executable), f"{snakemake} {polling} --slurm-no-account"),
    ]:
        if subprocess.call([executable, *line.split()], cwd=folder, timeout=1800):
            raise SystemExit("\n".join(log.read_text() for log in folder.rglob("rule_*/*.log")))
    ours, jobs = outputs(folder / "ours"), (folder / "jobs.txt").read_text().splitlines()
    if not ours or outputs(folder / "theirs") != ours:
        raise SystemExit("the outputs differ")
    if any(folder.rglob("ran")):
        raise SystemExit("a file's name was run as a command")
    declared = [sum(words in job for job in jobs) for words in ["Tres=cpu=2,", "mem=500M"]]
    if declared != [4, len(jobs)]:
        raise SystemExit("Slurm was not asked for the declared resources:\n" + "\n".join(jobs))
    print(f"{len(jobs)} Slurm jobs wrote {len(ours)} files, the same as those of `run`")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        Path(scratch).chmod(0o755)
        start_cluster(Path(scratch), stack)
        run_sweep(Path(sys.argv[1]).resolve(), Path(scratch))
