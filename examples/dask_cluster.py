"""Render an archive on a Dask cluster.

python dask_cluster.py ARCHIVE OUT_DIR

This one runs on loopback. For a real one, use any other Dask cluster class, or start
`dask scheduler` and, on each node, `dask worker ADDRESS`. A worker renders one night per thread,
and needs the same somnophone and the same paths as this machine.
"""

import subprocess
import sys

from distributed import LocalCluster

if __name__ == "__main__":
    archive, out_dir = sys.argv[1:]
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        batch = ["batch", archive, "-o", out_dir, "--scheduler", cluster.scheduler_address]
        status = subprocess.call([sys.executable, "-m", "somnophone", *batch])
    sys.exit(status)
