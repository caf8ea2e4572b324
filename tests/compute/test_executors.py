import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from nowcast.compute import ExecutorClosed, InProcessExecutor, open_executor
from tests.support.troublesome_models import hanging_pid, install, is_gone, task_for, wait_for

IMPORTS = "from nowcast.compute import open_executor; from tests.support.troublesome_models import task_for"


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    install(tmp_path, monkeypatch)


def results(executor, *models):
    return dict(executor.run((model, task_for(model)) for model in models))


def worker_pid(executor):
    return int(results(executor, "echo")["echo"].parameters["pid"].median)


def test_in_process_a_refused_or_unknown_model_fails_alone():
    found = results(InProcessExecutor(), "refusing", "absent", "echo")
    assert found["refusing"].failure == "this model needs mobility"
    assert "there is no model 'absent'" in found["absent"].failure
    assert found["echo"].failure is None


def test_one_worker_starts_when_needed_and_is_kept_until_the_end():
    before = set(multiprocessing.active_children())
    with open_executor(4) as executor:
        assert results(executor) == {}
        assert set(multiprocessing.active_children()) == before
        pid = worker_pid(executor)
        assert worker_pid(executor) == pid != os.getpid()
        assert len(set(multiprocessing.active_children()) - before) == 1
    assert is_gone(pid)


def test_workers_take_tasks_lazily_and_give_the_same_numbers_without_printing(capfd):
    taken = []
    tasks = ((taken.append(number) or number, task_for("chatty")) for number in range(5))
    with open_executor(1) as executor:
        finished = executor.run(tasks)
        _, first = next(finished)
        assert taken == [0, 1]
        assert [key for key, _ in finished] == [1, 2, 3, 4]
    assert capfd.readouterr().out == ""
    here = results(InProcessExecutor(), "echo")["echo"]
    np.testing.assert_array_equal(first.curve("onsets").quantiles, here.curve("onsets").quantiles)


def test_a_dying_or_refusing_task_fails_alone():
    with open_executor(2) as executor:
        found = results(executor, "slowonodddays", "dying", "refusing", "echo")
    assert {model: result.failure for model, result in found.items()} == {
        "slowonodddays": None,
        "dying": "the worker exited with code 9",
        "refusing": "this model needs mobility",
        "echo": None,
    }


def test_a_hung_fit_is_stopped_at_its_deadline():
    with open_executor(1, fit_timeout_minutes=0.02) as executor:
        assert "deadline of 1.2 seconds" in results(executor, "hanging")["hanging"].failure


def test_a_worker_killed_while_idle_costs_no_fit():
    with open_executor(1) as executor:
        pid = worker_pid(executor)
        os.kill(pid, signal.SIGKILL)
        multiprocessing.connection.wait([each.sentinel for each in multiprocessing.active_children()], 30)
        assert worker_pid(executor) != pid


def test_a_worker_that_has_grown_is_replaced():
    with open_executor(1, worker_memory_mb=1) as executor:
        first = worker_pid(executor)
        assert is_gone(first)
        assert worker_pid(executor) != first


def test_closing_in_mid_fit_is_not_a_failed_fit():
    with open_executor(1) as executor:
        threading.Thread(target=lambda: hanging_pid() and executor.close()).start()
        with pytest.raises(ExecutorClosed):
            results(executor, "hanging")
    assert is_gone(hanging_pid())


def test_an_abandoned_batch_leaves_the_pool_usable():
    with open_executor(2) as executor:
        batch = executor.run((model, task_for(model)) for model in ("hanging", "echo"))
        assert next(batch)[0] == "echo"
        pid = hanging_pid()
        batch.close()
        assert is_gone(pid)
        assert results(executor, "echo")["echo"].failure is None


def test_a_busy_worker_dies_with_its_killed_parent():
    script = f"{IMPORTS}; list(open_executor(1).run([(0, task_for('hanging'))]))"
    with subprocess.Popen([sys.executable, "-c", script]) as parent:
        try:
            pid = hanging_pid()
        finally:
            parent.kill()
    try:
        wait_for(lambda: is_gone(pid), seconds=10)
    finally:
        if not is_gone(pid):
            os.kill(pid, signal.SIGKILL)


def test_a_pool_left_open_does_not_hold_up_the_exit():
    script = f"{IMPORTS}; pool = open_executor(1); list(pool.run([(0, task_for('echo'))]))"
    assert subprocess.run([sys.executable, "-c", script], timeout=90).returncode == 0
