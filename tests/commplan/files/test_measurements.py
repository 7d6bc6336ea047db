"""Logs of range tests. The layouts are those of each program; the values are invented."""

import json

import pytest

from commplan import InputError
from commplan.files import MeasurementOptions, read_measurements

MAST = {"lat": 46.5, "lon": 7.5}
FIRMWARE = "time,from,sender name,sender lat,sender long,rx lat,rx long,rx elevation,rx snr,distance,hop limit,payload"


def read(text, **options):
    return read_measurements(
        (text if isinstance(text, str) else json.dumps(text)).encode(), MeasurementOptions(**options)
    )


def seen(file):
    """The station's id, the other end's latitude, and the reading."""
    fields = ("rssi_dbm", "snr_db", "path_loss_db", "heard")
    return [
        (one["from"].get("id"), one["to"]["lat"], *(one[name] for name in fields if name in one))
        for one in file.measurements
    ]


def test_a_table_with_one_station_has_a_miss_for_an_empty_reading():
    text = (
        "Latitude;Longitude;RSSI (dBm);SNR;note\n46,51;7,5;-101 dBm;4,5;a\n46,52;7,5;;;\n0;0;-90;1;\n46,53;7,5;loud;;\n"
    )
    file = read(text, stations="46.5,7.5,12", sender="mobile")
    assert seen(file) == [(None, 46.51, -101, 4.5), (None, 46.52, False)]
    assert (file.measurements[0]["from"], file.measurements[0]["sender"]) == (MAST | {"antenna_height": 12}, "to")
    assert all(any(words in text for text in file.warnings) for words in ("'note'", "line 4", "line 5", "`misses`"))
    assert len(read(text, stations="46.5,7.5", misses=False).measurements) == 1


def test_a_table_has_a_column_for_each_station():
    text = "lat,lon,BS 1,north_rssi,north SNR (dB)\n46.51,7.5,-200,-99,3\n46.52,7.5,-120,,\n"
    file = read(text, stations="BS 1=46.5,7.5;North=46.6,7.5")
    assert seen(file) == [
        ("BS 1", 46.51, False),
        ("BS 1", 46.52, -120),
        ("North", 46.51, -99, 3),
        ("North", 46.52, False),
    ]


def test_each_row_names_or_places_its_station():
    named = read(
        "gateway,lat,lon,rssi,heard\na,46.51,7.5,-90,yes\nb,46.52,7.5,-137,no\nc,46.5,7.5,-1,yes\n",
        stations="a=1,2;b=3,4",
    )
    assert seen(named) == [("a", 46.51, -90), ("b", 46.52, False)]
    placed = read("station_lat,station_lon,station_height,lat,lon,height,loss_db\n46.5,7.5,30,46.51,7.6,1.2,128.6\n")
    ends = {"from": MAST | {"antenna_height": 30}, "to": {"lat": 46.51, "lon": 7.6, "antenna_height": 1.2}}
    assert placed.measurements == [ends | {"path_loss_db": 128.6}]


@pytest.mark.parametrize(
    ("text", "options", "pointer"),
    [
        ("lat,lon,rssi\n1,2,-90\n", {}, "/stations"),
        ("lat,lon,rssi\n1,2,-90\n", {"stations": "a=1,2;b=3,4"}, "/stations"),
        ("lat,lon,level\n1,2,-90\n", {"stations": "1,2"}, "/rssi"),
        ("x,y,rssi\n1000,2000,-90\n", {"stations": "1,2"}, "/crs"),
        ("lat,lon,rssi\n1,2,90\n", {"stations": "1,2"}, ""),
    ],
)
def test_a_table_that_leaves_too_much_open_is_refused(text, options, pointer):
    with pytest.raises(InputError) as caught:
        read(text, **options)
    assert caught.value.errors[0].pointer == pointer


def test_meshtastic_gives_direct_packets_and_the_gaps_between_them():
    packets = [(46.51, 6.5, 3, "seq 1"), (46.52, -3, 2, "seq 2"), (46.53, -9, 3, "seq 3"), (46.56, -17, 3, "seq 6")]
    packets += [(46.56, 5, 3, "hello"), (0, -9, 3, "seq 7"), (46.57, -12, 3, "seq 8"), (46.6, -12, 3, "seq 40")]
    rows = (
        f'10:00:00,-14,Roof,46.5,7.5,{lat},{lat and 7.5},80,{snr},0,{hops},"{text}"' for lat, snr, hops, text in packets
    )
    file = read("\n".join([FIRMWARE, *rows]))
    heard = [(46.51, 6.5), (46.53, -9), (46.56, -17), (46.57, -12), (46.6, -12)]
    assert [one[1:] for one in seen(file)] == [*heard, (46.54, False), (46.55, False)]
    assert all((one["from"], one["sender"]) == (MAST, "from") for one in file.measurements)
    assert all(any(words in text for text in file.warnings) for words in ("relayed", "over 10 packets"))


def test_meshtastics_app_says_where_hops_start_and_the_still_end_is_the_station():
    header = "date," + FIRMWARE.replace("hop limit", "hop limit,hop start,relay node")
    packets = [(46.51, 0, 0, "seq 1"), (46.52, 5, 5, "<POSITION_APP>"), (46.53, 3, 5, "<POSITION_APP>")]
    rows = (
        f"2026-01-02,10:00:00,7,Bike,{lat},7.5,46.5,7.5,,-4,9,{left},{start},,{text}"
        for lat, left, start, text in packets
    )
    file = read("\n".join([header, *rows]))
    assert [(one["from"], one["to"]["lat"], one["sender"]) for one in file.measurements] == [
        (MAST, 46.51, "to"),
        (MAST, 46.52, "to"),
    ]


def things_stack(count, fix, heard):
    receptions = [
        {
            "gateway_ids": {"gateway_id": name},
            "rssi": rssi,
            "snr": -2.5,
            "location": {"latitude": 46.5, "longitude": 7.5},
        }
        for name, rssi in heard.items()
    ]
    rate = {"data_rate": {"lora": {"bandwidth": 125000, "spreading_factor": 7}}}
    message = {"f_cnt": count, "decoded_payload": {"gps_1": fix}, "rx_metadata": receptions, "settings": rate}
    return {"result": {"end_device_ids": {"device_id": "bike"}, "uplink_message": message}}


def chirpstack(count, fix, heard):
    place = {"latitude": 46.5, "longitude": 7.5}
    receptions = [{"gatewayId": name, "rssi": rssi, "snr": -2.5, "location": place} for name, rssi in heard.items()]
    rate = {"modulation": {"lora": {"bandwidth": 125000, "spreadingFactor": 7}}}
    return {"deviceInfo": {"devEui": "01"}, "fCnt": count, "object": fix, "rxInfo": receptions, "txInfo": rate}


def chirpstack_3(count, fix, heard):
    place = {"latitude": 46.5, "longitude": 7.5}
    receptions = [{"gatewayID": name, "rssi": rssi, "loRaSNR": -2.5, "location": place} for name, rssi in heard.items()]
    rate = {"loRaModulationInfo": {"bandwidth": 125, "spreadingFactor": 7}}
    return {"devEUI": "AQ==", "fCnt": count, "objectJSON": json.dumps(fix), "rxInfo": receptions, "txInfo": rate}


def helium(count, fix, heard):
    shared = {"lat": 46.5, "long": 7.5, "snr": -2.5, "spreading": "SF7BW125"}
    hotspots = [{"id": "11x", "name": name, "rssi": rssi} | shared for name, rssi in heard.items()]
    return {"dev_eui": "01", "fcnt": count, "decoded": {"payload": fix, "status": "success"}, "hotspots": hotspots}


@pytest.mark.parametrize("uplink", [things_stack, chirpstack, chirpstack_3, helium])
def test_uplinks_give_each_gateways_reading_or_miss_at_their_own_data_rate(uplink):
    trip = [(1, 46.51, {"a": -100, "b": -110}), (3, 46.53, {"a": -118}), (4, 0, {"a": -90})]
    log = [uplink(count, {"latitude": lat, "longitude": lat and 7.5}, heard) for count, lat, heard in trip]
    file = read("\n".join(map(json.dumps, [*log, log[0]])), misses=True, stations="b=46.4,7.5,25")
    heard = [("a", 46.51, -100, -2.5), ("b", 46.51, -110, -2.5), ("a", 46.53, -118, -2.5)]
    assert seen(file) == [*heard, ("b", 46.53, False), ("a", 46.52, False), ("b", 46.52, False)]
    assert file.measurements[1]["from"] == {
        "id": "b",
        "lat": 46.4,
        "lon": 7.5,
        "antenna_height": 25,
        "sensitivity_dbm": -124.5,
    }
    assert {one["sender"] for one in file.measurements} == {"to"}
    assert len(read(log).measurements) == len(read(log[::-1]).measurements) == (3 if uplink is helium else 6)


def test_a_height_above_the_sea_is_no_mast():
    file = read("lat,lon,Antenna height (ASL),rssi\n46.51,7.5,612,-90\n", stations="46.5,7.5")
    assert file.measurements[0]["to"] == {"lat": 46.51, "lon": 7.5}
    assert any("not used: 'Antenna height (ASL)'" in warning for warning in file.warnings)
