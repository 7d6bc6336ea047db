"""Land cover and calibration over HTTP, from the client and from the command line."""

import json
import subprocess

import numpy as np
import pytest
from affine import Affine

import commplan
from commplan import Client, InputError, ServiceError
from tests.commplan.terrain.samples import geotiff
from tests.ground import budget
from tests.service import COMMPLAN, environment
from tests.terrain import across_the_ridge

PROBLEM = across_the_ridge(None)["problem"]
LOG = "lat,lon,rssi\n" + "".join(f"46.98,{8.02 + 0.005 * step:.3f},{-90 - step - step % 3 * 4}\n" for step in range(16))


@pytest.fixture
def cover(tmp_path):
    """Grass from 8° E, and a town from 8.05° E."""
    values = np.repeat(np.array([[30, 50]] * 4, np.uint8), 5, axis=1)
    (tmp_path / "cover.tif").write_bytes(geotiff(values, corners=Affine(0.01, 0, 8, 0, -0.01, 47)))
    return tmp_path / "cover.tif"


def test_a_job_keeps_its_land_cover_after_the_key_deletes_it(service, cover):
    with Client(service.url) as client:
        info = client.upload_land_cover(cover, scheme={50: "urban", 30: "open"})
        assert (info.name, info.shares) == ("cover.tif", {"open": 0.5, "urban": 0.5})
        assert client.get_land_cover(info.id) == info in client.list_land_cover()
        assert info.id not in [one.id for one in client.list_terrain()]
        assert service.http.delete(f"/v1/terrain/{info.id}").status_code == 404
        with pytest.raises(InputError, match="no terrain"):
            client.submit("coverage", PROBLEM | {"terrain": [info.id]})
        bare, covered = (client.submit("coverage", PROBLEM | {"land_cover": names}).id for names in (None, [info.id]))
        client.delete_land_cover(info.id)
        assert [client.result(client.wait(job).id).objective for job in (bare, covered)] == [2, 1]
        assert [link.to.surroundings for link in client.links(job=covered).links] == ["open"]
        assert [link.to.surroundings for link in client.links(job=bare, land_cover=cover).links] == ["open", "urban"]
        with pytest.raises(ServiceError, match="no such land cover"):
            client.get_land_cover(info.id)
        for name in (info.id, str(cover)):  # the service never takes a name for a path
            with pytest.raises(InputError, match="no land cover"):
                client.submit("coverage", PROBLEM | {"land_cover": [name]})


def test_a_log_becomes_the_same_link_budget_by_every_way_in(service, cover, tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    here = commplan.calibrate(budget(), tmp_path / "log.csv", land_cover=cover, read={"stations": "46.98,8.01"})
    (tmp_path / "radios.json").write_text(json.dumps(budget()))

    def run(line):
        done = subprocess.run(
            [*COMMPLAN, *line.split()], cwd=tmp_path, env=environment(), capture_output=True, check=True
        )
        return done.stdout

    line = "calibrate log.csv --station 46.98,8.01 --set link_budget=@radios.json --land-cover cover.tif"
    (tmp_path / "fit.json").write_bytes(printed := run(f"{line} --url {service.url}"))
    assert json.loads(printed)["link_budget"] == here.link_budget
    checked = json.loads(
        run("links --from 46.98,8.01 --to 46.98,8.095 --set link_budget=@fit.json --land-cover cover.tif")
    )
    assert checked["links"][0]["path_loss_db"] == pytest.approx(here.residuals[-1].predicted_db, abs=0.02)
    read = service.http.post("/v1/measurements?stations=46.98,8.01", content=LOG).json()
    body = {"link_budget": budget(), "measurements": read["measurements"]}
    plot = service.http.post("/v1/calibrate?format=svg", json=body)
    assert (plot.headers["Content-Type"].partition(";")[0], plot.text.count("<circle")) == ("image/svg+xml", 32)
