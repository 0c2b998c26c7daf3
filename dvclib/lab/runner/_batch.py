"""Running chapters, several at a time where that keeps the cores busy."""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

from dvclib.lab.runner._chapters import READS_THE_OTHERS, is_lesson
from dvclib.lab.runner.job import Job


def run_all(jobs: list[Job], if_changed: bool) -> None:
    """Run the jobs. After a failure no more are started, and the first error is raised once the others have ended."""
    due = []
    for job in jobs:
        if if_changed and job.is_current():
            _tell(job, f"{job.folder} is up to date")
            _store(job)
        else:
            due.append(job)
    for batch in batches(due):
        _run_in_threads(batch)


def batches(jobs: list[Job]) -> list[list[Job]]:
    """The jobs in order, cut so that a chapter that reads the stored results of others starts after they are stored."""
    cut: list[list[Job]] = []
    for job in jobs:
        if not cut or (job.store and job.chapter.name == READS_THE_OTHERS):
            cut.append([])
        cut[-1].append(job)
    return cut


def _run_in_threads(jobs: list[Job]) -> None:
    from joblib import cpu_count

    from dvclib.lab.runner._kernel import Kernels

    kernels = Kernels()
    failed = threading.Event()

    def run(job: Job) -> None:
        if failed.is_set():
            return
        try:
            start = time.perf_counter()
            _tell(job, "running")
            job.run(kernels)
            _tell(job, f"wrote {job.folder} in {time.perf_counter() - start:.0f} s")
            _store(job)
        except Exception:
            failed.set()
            raise

    cores = jobs[0].jobs or cpu_count()
    at_once, jobs = share_cores(jobs, cores)
    # Also for one job: in the main thread, papermill would take Ctrl-C for the death of the kernel.
    with ThreadPoolExecutor(at_once) as pool:
        try:
            futures = [pool.submit(run, job) for job in jobs]
            # A signal that another thread receives is handled only when this one wakes.
            while wait(futures, timeout=0.2).not_done:
                pass
        except KeyboardInterrupt:
            failed.set()
            kernels.stop()
            raise
    for future in futures:
        future.result()  # Raises the job's error, if it had one.


def share_cores(jobs: list[Job], cores: int) -> tuple[int, list[Job]]:
    """How many jobs run at once, and each with its share of the cores.

    Much of a quick run is compiling and plotting, on one core. A full-scale run nearly fills all cores by itself, so
    sharing pays only where each core has several chapters, whose different lengths then even out.
    """
    at_once = min(len(jobs), cores)
    on_cluster = any(job.scheduler for job in jobs)
    experiments = [job for job in jobs if not is_lesson(job.chapter.name)]  # A lesson takes seconds.
    few_long_jobs = len(experiments) <= 2 * cores and any(map(_is_full_scale, experiments))
    if at_once == 1 or len(experiments) == 1 or on_cluster or few_long_jobs:
        return 1, jobs
    shared = [replace(job, jobs=cores // at_once, progress=False) for job in jobs]
    if len(jobs) > at_once:  # The last one to start ends alone.
        shared[-1] = replace(shared[-1], jobs=cores)
    return at_once, shared


def _is_full_scale(job: Job) -> bool:
    return job.chapter.values(job.given)["profile"] == "paper"


def _store(job: Job) -> None:
    if job.store:
        _tell(job, f"stored in {job.store_results()}")


def _tell(job: Job, news: str) -> None:
    sys.stdout.write(f"{job.chapter.name}: {news}\n")  # One write, so that two threads' lines do not mix.
    sys.stdout.flush()
