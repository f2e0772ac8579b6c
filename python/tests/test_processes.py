"""Threads, progress, Ctrl+C and forks."""

import logging
import multiprocessing
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest
from support import NEWSVENDOR, SHOP, sales, stalls

import smokfast

# It would run for days, so a test that returns has stopped it. The timeouts below only turn a hang into a failure.
ENDLESS: Any = {"method": "smok", "epochs": 1_000_000, "threads": 1}
PATIENCE = 120


def test_python_runs_while_training_does_and_can_stop_it() -> None:
    seen = []

    def watch(fraction: float, activity: str) -> None:
        seen.append(fraction)
        if len(seen) == 3:
            raise LookupError

    with pytest.raises(LookupError):
        smokfast.train(NEWSVENDOR, stalls(20_000), progress=watch, **ENDLESS)
    for thread in threading.enumerate():
        if thread.name == "smokfast train":
            thread.join(PATIENCE)
            assert not thread.is_alive()


def test_ctrl_c_raises_and_leaves_the_engine_usable() -> None:
    script = f"""
import smokfast, support
try:
    smokfast.train(support.NEWSVENDOR, support.stalls(20_000), progress=lambda *_: print(flush=True), **{ENDLESS})
except KeyboardInterrupt:
    print("interrupted", smokfast.train(support.NEWSVENDOR, support.stalls()))
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=Path(__file__).parent) as child:
        try:
            assert child.stdout is not None and child.stdout.readline()
            child.send_signal(signal.SIGINT)
            output, _ = child.communicate(timeout=PATIENCE)
        finally:
            child.kill()
    assert "interrupted <smokfast.Policy" in output and child.returncode == 0


def test_progress_is_shown_on_request(capsys: pytest.CaptureFixture[str], caplog: pytest.LogCaptureFixture) -> None:
    smokfast.train(SHOP, sales(), series="time", by="site")
    assert capsys.readouterr().err == ""
    with caplog.at_level(logging.INFO, "smokfast"):
        smokfast.train(SHOP, sales(), series="time", by="site", progress=True)
    assert "training 100%" in capsys.readouterr().err
    assert caplog.messages == ["read data: 3 series, 2025-01-06 to 2025-03-16, step 1 day, no gaps"]


def test_threads_share_a_policy_and_keep_their_own_faults(shop: smokfast.Policy) -> None:
    def work(job: int) -> object:
        if job % 4 == 0:
            return smokfast.train(SHOP, sales(), series="time", by="site", seed=job).evaluate(sales())
        try:
            return shop.decide(sales(periods=20 + job), keep=f"absent-{job}" if job % 2 else "site").to_dict()
        except smokfast.InputError as fault:
            return str(fault)

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(work, range(24)))
    assert together == [work(job) for job in range(24)]
    assert "'absent-23'" in str(together[23])


def test_a_forked_process_is_told_so_and_a_spawned_one_works(shop: smokfast.Policy) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        with pytest.raises(RuntimeError, match="forked.*'spawn'"):
            pool.submit(smokfast.train, NEWSVENDOR, stalls()).result(PATIENCE)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(shop.evaluate, sales()).result(PATIENCE) == shop.evaluate(sales())


def decide_on_stalls(policy: smokfast.Policy) -> int:
    return len(policy.decide(stalls()))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_pool_that_is_given_a_policy_raises(newsvendor: smokfast.Policy) -> None:
    with multiprocessing.get_context("fork").Pool(1) as pool, pytest.raises(RuntimeError, match="fork"):
        pool.map_async(decide_on_stalls, [newsvendor]).get(PATIENCE)


def test_ctrl_c_stops_the_tasks_of_dask(tmp_path: Path) -> None:
    script = f"""
import dask.dataframe as dd, os, signal, threading, time, smokfast.dask, support

def interrupt():
    while not any(thread.name == "smokfast train" for thread in threading.enumerate()):
        time.sleep(0.05)
    os.kill(os.getpid(), signal.SIGINT)

threading.Thread(target=interrupt).start()
data = dd.from_pandas(support.stalls(20_000).assign(k="a"), 1)
smokfast.dask.train(support.NEWSVENDOR, data, {str(tmp_path)!r}, by="k", **{ENDLESS})
"""
    run = [sys.executable, "-c", script]
    ended = subprocess.run(run, cwd=Path(__file__).parent, capture_output=True, text=True, timeout=PATIENCE)
    assert "KeyboardInterrupt" in ended.stderr
    assert not list(tmp_path.iterdir())
