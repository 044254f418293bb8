import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Only glibc's allocator is set.")

BLOCK_MB = 80  # more than glibc ever keeps by itself
# In a process of its own, because the heap of this one may have a hole that the block fits into.
SCRIPT = f"""
import resource, sys
from ecg_lightning.cli.common import command
from ecg_lightning.core.allocator import reusing_freed_memory

def resident_mb():
    return int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize() / 2**20

def kept_mb(size_mb):
    before = resident_mb()
    b"x" * (size_mb * 2**20)
    return resident_mb() - before

@command
def main(args):
    with reusing_freed_memory():
        with reusing_freed_memory():
            pass
        print(kept_mb({BLOCK_MB}))
    print(kept_mb(2 * {BLOCK_MB}))

main(None if sys.argv[1] == "program" else [])
"""


def kept_inside_and_after(used_as="program", **environment):
    process = subprocess.run(
        [sys.executable, "-c", SCRIPT, used_as], env=os.environ | environment, capture_output=True, check=True
    )
    return [float(line) > BLOCK_MB / 2 for line in process.stdout.splitlines()]


def test_freed_memory_is_kept_only_inside_the_outermost_block():
    assert kept_inside_and_after() == [True, False]


def test_a_users_own_tuning_stays():
    assert kept_inside_and_after(MALLOC_TRIM_THRESHOLD_="131072") == [False, False]


def test_the_allocator_of_a_users_own_program_is_left_alone():
    assert kept_inside_and_after("library") == [False, False]
