"""Free memory under cgroups, on made-up trees, and under ulimit."""

import resource

import psutil
import pytest

from seria_gpu.backends import CpuBackend
from seria_gpu.backends.limits import free_address_space, free_memory

V1 = "36 32 0:33 {} /sys/fs/cgroup/memory rw,relatime shared:9 - cgroup cgroup rw,memory\n"
V2 = "42 32 0:39 {} /sys/fs/cgroup rw - cgroup2 cgroup2 rw,nsdelegate\n"
TREES = {
    "a SLURM job under version 1": {
        "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/slurm/job/step\n0::/\n",
        "proc/self/mountinfo": V1.format("/"),
        "sys/fs/cgroup/memory/slurm/job/step/memory.limit_in_bytes": "9223372036854771712\n",
        "sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "9000\n",
        "sys/fs/cgroup/memory/slurm/job/memory.usage_in_bytes": "5000\n",
        "sys/fs/cgroup/memory/slurm/job/memory.stat": "active_file 0\ntotal_active_file 3000\n",
    },
    "a parent that is nearly full under version 2": {
        "proc/self/cgroup": "0::/user/job/step\n",
        "proc/self/mountinfo": V2.format("/"),
        "sys/fs/cgroup/user/job/step/memory.max": "max\n",
        "sys/fs/cgroup/user/job/memory.max": "8000\n",
        "sys/fs/cgroup/user/memory.max": "50000\n",
        "sys/fs/cgroup/user/memory.current": "46000\n",
        "sys/fs/cgroup/user/memory.stat": "anon 43000\nactive_file 1000\ninactive_file 2000\n",
    },
    "a container that sees only its own part": {
        "proc/self/cgroup": "4:memory:/docker/my box\n",
        "proc/self/mountinfo": V1.format(r"/docker/my\040box"),
        "sys/fs/cgroup/memory/memory.limit_in_bytes": "7000\n",
    },
}


@pytest.mark.parametrize("tree", TREES)
def test_the_tightest_cgroup_sets_the_free_memory(tree, tmp_path):
    assert free_memory(tmp_path) > 10**7
    for name, text in TREES[tree].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert free_memory(tmp_path) == 7000


@pytest.mark.parametrize(
    ("kind", "field"), [(resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")]
)
def test_ulimit_sets_the_free_address_space(kind, field):
    backend, before = CpuBackend(1), resource.getrlimit(kind)
    used = psutil.Process().memory_info()
    resource.setrlimit(kind, (getattr(used, field, used.rss) + 10**8, before[1]))
    try:
        rooms = [free_address_space(), backend.free_bytes()]
    finally:
        resource.setrlimit(kind, before)
    assert rooms == pytest.approx([10**8] * 2, rel=0.05)
