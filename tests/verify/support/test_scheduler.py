import asyncio
import threading
import time

from bot.verify.support.scheduler import AT_ONCE, Cores, Stop

NEVER = threading.Event()


def is_granted(cores, cost):
    with cores.one(cost, Stop(None, time.monotonic() + 0.2)) as granted:
        return granted


def test_a_job_waits_while_every_core_is_taken():
    cores = Cores(1)
    with cores.one(0, NEVER):
        assert not is_granted(cores, 0)
    assert is_granted(cores, 0)


def test_only_one_core_is_ever_borrowed():
    cores = Cores(1)
    with cores.one(0, NEVER), cores.one(AT_ONCE, NEVER) as borrowed:
        assert borrowed
        assert not is_granted(cores, AT_ONCE)
    assert cores.free == 1


def test_the_job_that_could_finish_soonest_goes_first():
    cores, order = Cores(1), []

    async def compete():
        with cores.one(0, NEVER):
            jobs = [
                asyncio.create_task(cores.run(cost, NEVER, lambda c=cost: order.append(c))) for cost in (900, 1, 300)
            ]
            while len(cores._waiting) < len(jobs):
                await asyncio.sleep(0.01)
        await asyncio.gather(*jobs)

    asyncio.run(compete())
    assert order == [1, 300, 900]
