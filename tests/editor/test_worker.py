import anyio
import pytest
from support import editor_jobs as jobs

from ftree.editor.worker import Worker


@pytest.fixture(scope="module")
def worker():
    worker = Worker()
    yield worker
    worker.stop()


async def messages_of(worker, job, heard=None):
    messages = []

    async def report(message):
        messages.append(message)
        if heard and message.get("progress"):
            heard.set()

    await worker.run(job, report)
    return messages


@pytest.mark.parametrize(("job", "survives"), [(jobs.polite, True), (jobs.stubborn, False)])
def test_a_new_job_ends_the_one_before(worker, job, survives):
    async def scenario():
        heard, first = anyio.Event(), []

        async def run_first():
            first.extend(await messages_of(worker, job, heard))

        async with anyio.create_task_group() as tasks:
            tasks.start_soon(run_first)
            await heard.wait()
            second = await messages_of(worker, jobs.process_id)
        return first, second

    first, second = anyio.run(scenario)
    assert first[-1] == {"cancelled": True}
    assert (first[1]["progress"]["process"] == second[-1]["result"]) == survives


def test_a_refusal_and_a_crash_are_reported_and_the_next_job_runs(worker):
    assert anyio.run(messages_of, worker, jobs.refusing)[-1] == {"error": "No."}
    assert "stopped unexpectedly" in anyio.run(messages_of, worker, jobs.dying)[-1]["error"]
    assert "result" in anyio.run(messages_of, worker, jobs.process_id)[-1]
