"""Delays, lengths, rates and cores are read under the names in use, and the rest is listed."""

import pytest

from tests.in_process import ctl
from tests.topologies.importers.graphs.builders import CASES, cores, delays, pair, rates, says
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario


def test_coord_sim_names_are_read_with_their_assumed_units(imported):
    scenario, notes = imported((CASES / "link-delay.graphml").read_bytes())
    assert (delays(scenario), rates(scenario), cores(scenario)) == ([12, 14], [700] * 2, [3] * 3)
    assert says(notes, "delay of 2 links from LinkDelay, assumed to be in ms")
    assert says(notes, "rate of 2 links from LinkFwdCap, assumed to be in Mbit/s")
    assert says(notes, "CPU of 3 nodes from NodeCap, assumed to be in cores")
    assert not says(notes, "Unused")


@pytest.mark.parametrize(
    ("link", "options", "ms", "said"),
    [
        ("propagation_delay 2", {}, 2, "propagation_delay, assumed to be in ms"),
        ("latency_us 250", {}, 0.25, "latency_us, in us"),
        ("delay_s 0.004", {}, 4, "delay_s, in s"),
        ("delays 4", {}, 4, "delays, assumed to be in ms"),
        ("delay 0.004", {"delay_unit": "s"}, 4, "delay, in s"),
        ('delay "3 ms"', {"delay_unit": "s"}, 3, "delay, in ms"),
        ("weight 7 delay 1", {"delay_attribute": "Weight"}, 7, "Unused link attributes: delay."),
        ("oneWayUs 500", {"delay_attribute": "oneWayUs"}, 0.5, "oneWayUs, in us"),
        ("qos [ lag 6 ]", {"delay_attribute": "qos.lag"}, 6, "from qos.lag"),
        ("delay 9 dist 100", {}, 9, "Unused link attributes: dist."),
        ("delay 9 dist 100", {"delay_attribute": "none"}, 0.5, "dist, assumed to be in km"),
        ("delay 9 span 100", {"length_attribute": "span"}, 0.5, "Unused link attributes: delay."),
        ("dist 100", {"detour": 2}, 0.5, "from length"),
        ("length_m 4000", {}, 0.02, "length_m, in m"),
        ('distance "4000 m"', {}, 0.02, "distance, in m"),
        ("length 100", {"length_unit": "mi"}, 0.804672, "length, in mi"),
        ("length 50000", {}, 250, "50,000 km is unlikely"),
        ('length "long"', {}, 1, "Unused link attributes: length."),
    ],
)
def test_delays_and_lengths(imported, link, options, ms, said):
    scenario, notes = imported(pair(link), **options)
    assert delays(scenario) == [pytest.approx(ms)]
    assert says(notes, said)


@pytest.mark.parametrize(
    ("link", "options", "mbps", "said"),
    [
        ("LinkSpeedRaw 1e9 LinkFwdCap 20 LinkBkwdCap 5", {}, 20, ": LinkBkwdCap, LinkSpeedRaw."),
        ("bw 60 max_bw 80", {}, 60, "Unused link attributes: max_bw."),
        ('capacity_st "1.0E9"', {}, 1000, "capacity_st, assumed to be in bit/s"),
        ("link_capacity_gbps 4", {}, 4000, "link_capacity_gbps, in Gbit/s"),
        ("uplink_gbps 4 bw 1", {"rate_attribute": "uplink_gbps"}, 4000, "in Gbit/s"),
        ("label 40", {"rate_attribute": "label", "rate_unit": "gbps"}, 40_000, "label, in Gbit/s"),
        ("bw 0", {"rate_attribute": "none"}, 10_000, "Unused link attributes: bw."),
        ('LinkLabel "Dark fibre"', {}, 10_000, "Unused link attributes: LinkLabel."),
    ],
)
def test_rates(imported, link, options, mbps, said):
    scenario, notes = imported(pair(link), **options)
    assert rates(scenario) == [pytest.approx(mbps)]
    assert says(notes, said)


@pytest.mark.parametrize(
    ("a", "b", "options", "expected", "said"),
    [
        ("cpu 84 max_cpu 90 gpu 7", "cpu 0", {}, [84, 0], "Unused node attributes: gpu, max_cpu."),
        ("cores 5", "", {}, [5, 8], "for which the file has none: 2."),
        ("cores 5", "cores 6", {"edge_cores": 1}, [5, 1], "cores (on 1 node)"),
        ("cores 5", "cores 6", {"cores_attribute": "none"}, [48, 8], "attributes: cores."),
        ("cpu 2.5", 'cpu "4 vCPUs"', {}, [2, 4], "Rounded down to whole cores: 1 (2.5)."),
        ('cpu "Xeon E5"', "", {}, [48, 8], "Unused node attributes: cpu."),
        ("Internal 0 NodeCap 2", "", {}, [2, 8], "1 core node (--core) with 2 CPU cores"),
        ("mips 3000", "mips 500", {"cores_attribute": "mips", "cpu_per_core": 500}, [6, 1], "500"),
    ],
)
def test_cores(imported, a, b, options, expected, said):
    scenario, notes = imported(pair("", a, b), **options)
    assert cores(scenario) == expected
    assert says(notes, said)


@pytest.mark.parametrize(
    ("content", "unused"),
    [
        (
            'Creator "me" graph [ directed 0 Year 2 stats [ n 2 ] node [ id 1 graphics [ w 3 ] ]'
            " node [ id 2 lat 5 ] edge [ source 1 target 2 weight 3 ] ]",
            ["graphics.w, lat", "weight", "Creator, stats, Year"],
        ),
        (
            '<graphml><key id="y" attr.name="Year"/><key id="g" yfiles.type="nodegraphics"/><graph>'
            '<data key="y">2</data><node id="1"><data key="g"><Shape/></data></node><node id="2"/>'
            '<edge id="e" source="1" target="2" weight="3"/></graph></graphml>',
            ["nodegraphics (XML)", "weight", "Year"],
        ),
    ],
    ids=["gml", "graphml"],
)
def test_every_unused_attribute_is_listed(imported, content, unused):
    assert [note for note in imported(content)[1] if note.startswith("Unused")] == [
        f"Unused {owner} attributes: {names}."
        for owner, names in zip(("node", "link", "graph"), unused, strict=True)
    ]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (pair("weight 1"), {"delay_attribute": "wieght"}, "--delay-attribute: .*mean 'weight'"),
        (pair("dist -1"), {}, "line 4: dist '-1' is not possible.*--length-attribute"),
        (pair('dist "3 ft"'), {}, "line 4: dist '3 ft' is not a number"),
        (pair('dist "1,200"'), {}, "decimals or thousands"),
        (pair(a="cpu -1"), {}, "line 2: cpu '-1' .*--cores-attribute"),
        (pair(a='chip "Xeon"'), {"cores_attribute": "chip"}, "line 2: chip 'Xeon' is not a number"),
    ],
    ids=range(6),
)
def test_bad_attributes_are_explained(imported, content, options, message):
    with pytest.raises(InputError, match=message):
        imported(content, **options)


def test_the_command_passes_every_option_on(tmp_path):
    file, out = tmp_path / "net.gml", tmp_path / "net.yaml"
    file.write_text(
        "graph [ node [ id 0 c 40 ] node [ id 1 c 20 ] node [ id 2 e 0 n 0 ] node [ id 3 e 0 n 80 ]"
        " edge [ source 0 target 1 r 2 d 500 ] edge [ source 1 target 2 l 4000 ]"
        " edge [ source 2 target 3 ] ]"
    )
    options = (
        "--rate-attribute r --rate-unit gbps --delay-attribute d --delay-unit us "
        "--length-attribute l --length-unit m --cores-attribute c --cpu-per-core 10 "
        "--xy-attributes e,n --xy km --cloud 2 --cloud-cores 7 --core 3 --core-cores 5"
    )
    done = ctl("import", "topology", file, "--out", out, *options.split())
    assert (done.returncode, done.stderr) == (0, "")
    scenario = load_scenario(out)
    assert (delays(scenario), rates(scenario)) == ([0.5, 0.02, 0.4], [2000] * 3)
    assert cores(scenario) == [4, 2, 7, 5]
