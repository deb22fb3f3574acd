"""The headings under which a trace's columns are known. Case and punctuation do not matter."""


def _with_id(*nouns: str) -> tuple[str, ...]:
    return (*(f"{noun}_id" for noun in nouns), *nouns)


def _of_a_session(*words: str) -> tuple[str, ...]:
    forms = ("{}", "{}_time", "time_{}", "{}_timestamp", "{}_datetime", "{}_at", "session_{}")
    return tuple(form.format(word) for word in words for form in forms)


HEADINGS = {
    "time": ("time", "t", "timestamp", "datetime", "timestep_time", "timestep", "seconds"),
    "date": ("date", "day"),
    "id": ("id", *_with_id("user", "ue", "vehicle", "person", "device", "node", "taxi")),
    "x": ("x", "pos_x", "position_x", "vehicle_x", "person_x", "easting"),
    "y": ("y", "pos_y", "position_y", "vehicle_y", "person_y", "northing"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "service": ("service",),
}

LESS_USUAL = {
    "time": (
        *_of_a_session("start", "started", "begin"),
        *("ts", "epoch", "unix_time", "unix_timestamp", "utc_time", "gps_time", "sim_time"),
    ),
    "date": (),
    "end": _of_a_session("end", "ended", "stop"),
    "id": (
        *_with_id("car", "cab", "bus", "driver", "veh", "agent", "pedestrian", "object"),
        *_with_id("track", "trajectory", "traj", "trip"),
        *("uid", "user_name", "name", "mmsi", "imsi", "imei", "individual_local_identifier"),
    ),
    "x": ("x_pos", "x_position", "x_coord", "x_coordinate"),
    "y": ("y_pos", "y_position", "y_coord", "y_coordinate"),
    "latitude": ("gps_lat", "gps_latitude", "location_lat", "position_lat", "vehicle_lat"),
    "longitude": ("gps_lon", "gps_longitude", "location_long", "position_long", "vehicle_lon"),
    "point": ("point", "position", "location", "geometry", "geom", "wkt", "coordinates"),
    "service": (),
}
"""For every column, the headings that count only if none of `HEADINGS` is there."""

PERSON_COLUMNS = ("person_id", "person_x", "person_y")

IDS_OF_CELLS = (
    *("cell_id", "cid", "raw_cell_id", "enb_id", "enodeb_id", "gnb_id", "tower_id", "site_id"),
    *("bs_id", "ssid", "bssid"),
)
"""Headings that name what one device is connected to, and so are no sign of several users."""
