import os
import subprocess
import sys

FIRST_FIT = """
from threadpoolctl import threadpool_info
from nowcast.inference.threads import one_thread
with one_thread():
    import scipy.linalg
    print({library["num_threads"] for library in threadpool_info()})
"""


def test_a_library_that_the_first_fit_loads_has_one_thread_too():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", FIRST_FIT], env=environment, text=True) == "{1}\n"
