import socket
import threading

import numpy as np
import pytest

from commplan import Client, InputError, ServiceError
from tests.requests import TINY, TINY_OPTIMUM, hard


def test_submit_wait_result_and_cancel(service):
    with Client(service.url) as client:
        job = client.wait(client.submit("coverage", **TINY).id)
        result = client.result(job.id)
        assert (job.status, result.objective, len(result.plan.facilities)) == ("succeeded", TINY_OPTIMUM, 1)
        again = client.submit("coverage", TINY["problem"], {"seed": np.int64(3)}, initial_plan=result.plan)
        assert client.wait(again.id).status == "succeeded"
        long = client.submit("coverage", **hard())
        assert not client.wait(long.id, timeout=0.1).ended
        assert client.cancel(long.id).status == "cancelled"


def test_refusals_are_typed(service):
    with Client(service.url) as client:
        with pytest.raises(InputError) as bad:
            client.submit("coverage", TINY["problem"] | {"range": -1})
        with pytest.raises(ServiceError) as missing:
            client.result("none")
    assert (bad.value.errors[0].pointer, missing.value.status) == ("/problem/range", 404)


def test_a_submit_whose_answer_is_lost_makes_one_job(service):
    answers = []

    def relay(listener):
        """Passes on two requests, and only the second answer."""
        for deliver in (False, True):
            with (
                listener.accept()[0] as near,
                socket.create_connection(("127.0.0.1", service.http.base_url.port)) as far,
            ):
                for source, sink in ((near, far), (far, near if deliver else None)):
                    message = b""
                    while not message.endswith(b"}"):
                        message += source.recv(65536)
                    if sink:
                        sink.sendall(message)
                answers.append(message)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=relay, args=(listener,), daemon=True)
        thread.start()
        with Client(f"http://127.0.0.1:{listener.getsockname()[1]}") as client:
            job = client.submit("coverage", **TINY, name="asked twice")
        thread.join()
    assert [job.id.encode() in answer for answer in answers] == [True, True]
    assert [listed["name"] for listed in service.http.get("/v1/jobs").json()["jobs"]].count("asked twice") == 1
