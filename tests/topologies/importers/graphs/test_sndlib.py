"""SNDlib's native and XML files become scenarios."""

import pytest

from tests.topologies.importers.graphs.builders import CASES, delays, rates, says
from topologies.errors import InputError

NATIVE = (CASES / "sndlib-native.txt").read_text()
XML = (CASES / "sndlib.xml").read_text()
each_format = pytest.mark.parametrize("form", ["native", "xml"])


def with_modules(form, installed, *modules):
    """The sample, with this capacity and these modules on its first link."""
    if form == "native":
        offers = " ".join(f"{size} 9" for size in modules)
        return NATIVE.replace("2500.00 0.00 0.00 0.00 ( )", f"{installed} 0 0 0 ( {offers} )")
    offers = "".join(
        f"<addModule><capacity>{size}</capacity><cost>9</cost></addModule>" for size in modules
    )
    link_end = f"<additionalModules>{offers}</additionalModules></link>"
    return XML.replace("2500.0", str(installed)).replace("</link>", link_end, 1)


@pytest.mark.parametrize(
    "content",
    [
        NATIVE,
        NATIVE.partition("\n")[2],
        NATIVE.replace("( ", "(").replace(" )", ")").replace(" ()", ""),
        NATIVE.replace("10.00 50.00", "10.00, 50.00").replace("2500.00", "\n2500.00"),
        XML,
        XML.replace("<network ", "<!-- <graphml> -->\n<network ").encode("utf-16"),
    ],
    ids=range(6),
)
def test_nodes_capacities_and_geographical_coordinates(imported, content):
    scenario, notes = imported(content)
    assert (list(scenario.nodes), rates(scenario)) == (["Alder", "Birch", "Cedar"], [2500, 10_000])
    assert delays(scenario) == pytest.approx([71.474 / 200, 111.195 / 200], rel=1e-4)
    assert says(notes, "pre_installed_capacity, assumed to be in Mbit/s")


@each_format
@pytest.mark.parametrize(
    ("capacities", "options", "mbps", "said"),
    [
        ((40, 155, 622), {}, 40, "largest_module, module_cost"),
        ((0, 622, 155), {}, 622, "Assumed that one is installed"),
        ((0, 622, 155), {"rate_attribute": "smallest_module"}, 155, "from smallest_module"),
        ((0, 40), {"rate_unit": "gbps"}, 40_000, "largest_module, in Gbit/s"),
        ((0, 1e10), {}, 10_000, "largest_module, assumed to be in bit/s"),
        ((0,), {"default_rate_mbps": 77}, 77, "1 link without a rate"),
    ],
)
def test_modules_count_where_nothing_is_installed(imported, form, capacities, options, mbps, said):
    scenario, notes = imported(with_modules(form, *capacities), **options)
    assert rates(scenario)[0] == mbps
    assert says(notes, said)


@pytest.mark.parametrize(
    "content",
    [
        NATIVE.replace("NODES", "META (\n unit = GBITPERSEC\n origin = a (b # c\n)\nNODES")
        + "DEMANDS (\n D ( Alder Cedar ) 1 5.0 UNLIMITED\n)\nADMISSIBLE_PATHS ( )",
        XML.replace(
            "</network>",
            "<meta><unit>GBITPERSEC</unit><origin>a</origin></meta><demands><demand id='D'>"
            "<source>Alder</source><target>Cedar</target></demand></demands></network>",
        ),
    ],
    ids=["native", "xml"],
)
def test_the_stated_unit_counts_and_demands_are_listed_as_unused(imported, content):
    scenario, notes = imported(content)
    assert rates(scenario) == [2.5e6, 1e7]
    assert says(notes, "Unused graph attributes: demands, origin.")


@pytest.mark.parametrize(
    "content",
    [NATIVE.replace(" 50.00 )", " 500.00 )"), XML.replace("geographical", "pixel")],
    ids=["native", "xml"],
)
def test_pixels_give_no_delay_until_they_have_a_unit(imported, content):
    scenario, notes = imported(content)
    assert delays(scenario) == [1, 1]
    assert says(notes, "Their unit is unknown")
    assert delays(imported(content, xy="km")[0])[0] == 1 / 200


def test_links_listed_both_ways_are_not_added_up(imported):
    back = "L3 ( Birch Alder ) 2500 0 0 0 ( )\nL4 ( Cedar Birch ) 10000 0 0 0 ( )\nL2 ("
    assert rates(imported(NATIVE.replace("L2 (", back))[0]) == [2500, 10_000]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (NATIVE.replace("type: network", "type: solution"), "line 1: .*holds a solution"),
        (NATIVE.rstrip()[:-1], r"line 8: `LINKS \(` is never closed"),
        (NATIVE + ")", "line 12: .*where a section should start"),
        (NATIVE + "DEMANDS " + "( " * 50, "nested deeper"),
        (NATIVE.replace("10.00 50.00", "10.00"), "line 4: .*two coordinates"),
        (NATIVE.replace("Alder (", "New Alder ("), "line 4: .*another word"),
        (NATIVE.replace("2500.00 0.00", "2500.00"), "line 9: this link has 3 values"),
        (NATIVE.replace("( Alder Birch", "( Alder"), "line 9: .*two ends"),
        (NATIVE.replace("( Alder Birch", "( Adler Birch"), "line 9: .*Did you mean 'Alder'"),
        (NATIVE.replace("( )", "( 40 )"), "line 9: a module"),
        (NATIVE.replace("2500.00", "much"), "line 9: .*'much' is not a number"),
        (XML[:-20], "not valid XML"),
        (XML.replace("<network ", "<!DOCTYPE network><network "), "line 2: a DOCTYPE"),
        ("<network>" + "<a>" * 50, "nested deeper"),
        ("<network><nodes/></network>", "no <networkStructure>"),
        (XML.replace("geographical", "polar"), "line 4: unknown coordinatesType"),
        (XML.replace("<source>Alder</source>", ""), "line 10: this link lacks an end"),
        (XML.replace("2500.0", "-1"), "line 10: a rate of -1"),
    ],
    ids=range(18),
)
def test_bad_files_are_explained(imported, content, message):
    with pytest.raises(InputError, match=message):
        imported(content)
