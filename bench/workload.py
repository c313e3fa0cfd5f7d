"""One encode or decode in a process of its own, which imports nothing that a user would not.

python bench/workload.py encode|decode FILE KEYWORDS_AS_JSON [--repeat]

It prints its peak resident memory in bytes. With --repeat it prints an empty line when it is ready,
and then works until it is ended, for a profiler to watch.
"""

import json
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import mdcodec

if __name__ == "__main__":
    action, path, keywords = sys.argv[1], Path(sys.argv[2]), json.loads(sys.argv[3])
    work: Callable[[], object]
    if action == "encode":
        work = partial(mdcodec.encode, np.load(path), **keywords)
    else:
        work = partial(mdcodec.decode, path.read_bytes(), **keywords)
    work()
    if "--repeat" in sys.argv:
        print(flush=True)
        while True:
            work()
    # Unlike ru_maxrss, this does not count the parent's memory from before the exec.
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    print(1024 * int(kibibytes))
