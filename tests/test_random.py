import subprocess

import numpy as np
import pytest
from helpers import ROOT
from scipy import stats

from seria_gpu.backends.cpu import philox, uniform


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [  # the known answers published with Random123 (Salmon et al. 2011)
        (0, [0] * 4, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        (2**64 - 1, [2**32 - 1] * 4, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            0x299F31D0_A4093822,
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_gives_the_published_vectors(key, counter, expected):
    assert philox(key, *counter).tolist() == expected


def test_keyed_draws_are_uniform():
    assert stats.kstest(uniform(5, 1, np.arange(50_000)), "uniform").pvalue > 0.001


def test_index_arithmetic_holds_at_the_population_limit(tmp_path):
    """Two billion agents do not fit in a test's memory, but their arithmetic does."""
    program = tmp_path / "limits"
    source = ROOT / "tests" / "limits.cpp"
    flags = ["-std=c++17", "-O1", "-fsanitize=undefined", "-fno-sanitize-recover"]
    subprocess.run(["c++", *flags, f"-I{ROOT / 'kernels'}", source, "-o", program], check=True)
    done = subprocess.run([program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
