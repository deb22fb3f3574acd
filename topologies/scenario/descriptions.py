"""What each key of a scenario means, for the JSON Schema and the comments of `ctl init`."""

from collections.abc import Mapping

DESCRIPTIONS: Mapping[str, Mapping[str, str]] = {
    "Scenario": {
        "version": "The version of the file format.",
        "name": "Shown in results. Without it, the file's name is used.",
        "frame_ms": "Each user sends one burst of rate x frame_ms bits per frame.",
        "origin": "Where (0, 0) lies on Earth. It places a trace of latitudes and longitudes.",
        "nodes": "The nodes by name. The tier is edge, core or cloud; every edge node is a gNB "
        "and needs position_m. A node with 0 cores only forwards.",
        "links": "Full-duplex links: rate_mbps and the one-way delay_ms hold for each direction. "
        "They must connect all nodes; traffic takes the path of least delay.",
        "compute": "The servers' processors.",
        "radio": "Shared by all gNBs. Every gNB interferes with every other.",
        "services": "The services by name. Arrivals take them in turn. For webcasting, "
        "see-through and ima, keys that are left out keep the paper scenario's values.",
        "costs": "Prices per slot. costm minimises their sum.",
        "state_fraction": "A moved stage transfers state_fraction x rate_mbps x age Mbit, where "
        "age counts the slots in a row in which its user was served.",
        "workload": "Who asks for service: random arrivals, listed users, or a trace.",
        "events": "Links that slow down or fail, servers that fail, and their repairs.",
    },
    "Node": {
        "tier": "Sets the price of a core. Every edge node is a gNB.",
        "cores": "The server's CPU cores; 0 for a node that only forwards.",
        "position_m": "[x, y] in metres. Required for edge nodes.",
    },
    "Link": {
        "ends": "The names of the two nodes.",
        "kind": "Groups links in results and metrics.",
        "rate_mbps": "The rate of each direction, in Mbit/s.",
        "delay_ms": "The one-way propagation delay, in milliseconds.",
    },
    "Compute": {
        "clock_ghz": "The speed of one core.",
        "max_cores_per_instance": "The most cores that one VNF instance can have.",
    },
    "Radio": {
        "tti_ms": "The transmission time interval, paid once in each direction.",
        "antennas": "MIMO streams; a user's need for PRBs is divided by this.",
        "bandwidth_mhz": "A gNB can serve a user if bandwidth_mhz x log2(1 + SINR) >= its rate.",
        "prbs": "The physical resource blocks that each gNB shares among its users.",
        "tx_power_dbm": "Every gNB's transmit power.",
        "noise_dbm": "The noise power at a user.",
        "path_loss_exponent": "Received power falls with distance to this power.",
        "cqi_thresholds_db": "The least SINR of CQI 1 to 15, in rising order.",
    },
    "Service": {
        "rate_mbps": "One user's traffic, in Mbit/s.",
        "budget_ms": "The longest round trip that a served user may have.",
        "users_per_core": "An instance takes at most cores x users_per_core users.",
        "chain": "The stages that traffic passes, in order.",
    },
    "Stage": {
        "name": "Shown in results.",
        "cycles_per_bit": "The CPU cycles that this stage spends on each bit.",
    },
    "Costs": {
        "cpu_core": "For each allocated core, by its node's tier.",
        "link_mbps": "For each Mbit/s on each direction of each link.",
        "prb": "For each PRB in use.",
        "state_mbit": "For each Mbit of state moved.",
    },
    "CorePrices": {
        "edge": "The price of a core at an edge node.",
        "core": "The price of a core at a core node.",
        "cloud": "The price of a core in a cloud.",
    },
    "Workload": {
        "slots": "How many times users are placed.",
        "slot_s": "The time between two slots, in seconds.",
        "arrivals_per_slot": "New users in each slot, at uniform positions. They stay to the end.",
        "speeds_kmh": "Each arrival draws one of these, and takes a new direction in every slot.",
        "area_m": "[width, height] from [0, 0], in which arrivals appear and move.",
        "users": "Users who stand still, in place of random arrivals.",
        "trace": "A file of users' movements, relative to this file, in place of random arrivals.",
        "trace_shift_m": "[x, y] to add to the trace's positions, or centre to put the trace's "
        "middle on that of the gNBs.",
        "trace_gap_s": "A user whose samples are further apart than this is absent between them.",
        "trace_coordinates": "What the trace's x and y are, where the file does not say.",
        "trace_dates": "How to read a date such as 01/02/2024.",
        "trace_sample": "The trace at each slot. mecbed writes it into results, in which it stands "
        "for the file.",
    },
    "Origin": {
        "latitude": "Degrees north of the equator.",
        "longitude": "Degrees east of Greenwich.",
    },
    "TraceSample": {
        "slot_s": "The time between the slots at which the trace was read.",
        "slots": "How many slots were read.",
        "trace_slots": "How many slots the whole trace covers.",
        "stays": "Each unbroken presence of a user.",
    },
    "Stay": {
        "id": "The user's name in the trace.",
        "service": "The name of one of the services.",
        "first_slot": "The slot of the first position, counted from 1.",
        "positions_m": "[x, y] in metres, for each slot in turn.",
    },
    "ListedUser": {
        "id": "Unique among the users.",
        "service": "The name of one of the services.",
        "position_m": "[x, y] in metres.",
        "first_slot": "The slot in which the user arrives, counted from 1.",
        "last_slot": "The last slot in which it is present. Without it, it stays to the end.",
    },
}
"""By the name of the class in `schema`, then by key. A field's own description also serves."""


def remarks(first_service: str) -> dict[str, str]:
    """Comments by dotted path. Services share their keys, so only the first is explained."""
    sections = {
        "": "Scenario",
        "compute.": "Compute",
        "radio.": "Radio",
        "costs.": "Costs",
        "workload.": "Workload",
        f"services.{first_service}.": "Service",
    }
    return {
        prefix + key: text
        for prefix, section in sections.items()
        for key, text in DESCRIPTIONS[section].items()
    }
