import os
from types import SimpleNamespace

import psutil
import pytest

from cachesim import machine_memory

V1 = "33 24 0:28 {root} {place} rw,nosuid shared:14 - cgroup cgroup rw,memory\n"
V2 = "30 24 0:26 {root} {place} rw,nosuid - cgroup2 cgroup2 rw,nsdelegate\n"
CASES = {
    "SLURM on v1": (
        "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/\n", V1, "/",
        {"memory.limit_in_bytes": 2**63 - 4096, "slurm/job_7/memory.limit_in_bytes": 3000,
         "slurm/job_7/step_0/memory.limit_in_bytes": 2**63 - 4096, "other/memory.limit_in_bytes": 5},
    ),
    "a container on v1": ("4:memory:/docker/abc\n", V1, "/docker/abc", {"memory.limit_in_bytes": 3000}),
    "systemd on v2": (
        "0::/user.slice/run.scope\n", V2, "/",
        {"user.slice/memory.max": 3000, "user.slice/run.scope/memory.max": "max", "system.slice/memory.max": 5},
    ),
    "a high mark on v2": ("0::/job\n", V2, "/", {"job/memory.max": 9000, "job/memory.high": 3000}),
    "a container on v2": ("0::/\n", V2, "/", {"memory.max": 3000}),
}  # fmt: skip


@pytest.mark.skipif(os.name != "posix", reason="writes paths as Linux does")
@pytest.mark.parametrize("case", CASES)
def test_the_tightest_cgroup_above_us_counts(tmp_path, case):
    membership, mount, root, files = CASES[case]
    (tmp_path / "cgroup").write_text(membership)
    (tmp_path / "mountinfo").write_text(mount.format(root=root, place=f"{tmp_path}/c\\040groups"))
    for name, limit in files.items():
        (tmp_path / "c groups" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "c groups" / name).write_text(f"{limit}\n")
    assert min(machine_memory.cgroup_limits(tmp_path)) == 3000


def test_a_cgroup_lowers_the_machines_memory(monkeypatch, tmp_path):
    assert not list(machine_memory.cgroup_limits(tmp_path))
    monkeypatch.setattr(machine_memory, "cgroup_limits", lambda: [2**62, 3000])
    assert machine_memory.usable_memory() == 3000


def test_a_system_with_no_sysconf_as_windows_has_none(monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=123_456))
    assert machine_memory.usable_memory() == 123_456
