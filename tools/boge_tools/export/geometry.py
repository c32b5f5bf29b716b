"""A published geometry as a CSV table and as acoular's microphone XML."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

_RESPONSES = {
    "channel_delay_s": "channel_delays_s",
    "channel_gain_db": "channel_gains_db",
    "channel_phase_deg": "channel_phases_deg",
}


def write_csv(path: Path, geometry: Mapping[str, Any]) -> None:
    """One row for each element, excluded ones included, and any corrections of its channel."""
    excluded = set(geometry["excluded"])
    responses = {name: geometry[key] for name, key in _RESPONSES.items() if key in geometry}
    if not any(map(any, responses.values())):
        responses = {}
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(["element", "x_m", "y_m", "z_m", "sigma_m", "excluded", *responses])
        for element, position in enumerate(geometry["positions_m"]):
            sigma = geometry["sigma_m"][element]
            channel = (each[element] for each in responses.values())
            table.writerow([element, *position, sigma, int(element in excluded), *channel])


def write_acoular_xml(path: Path, geometry: Mapping[str, Any]) -> None:
    """The file that `acoular.MicGeom` loads, in element order."""
    root = ElementTree.Element("MicArray", name=f"boge {geometry['status']} geometry")
    for element, position in enumerate(geometry["positions_m"]):
        coordinates = dict(zip("xyz", map(str, position), strict=True))
        ElementTree.SubElement(root, "pos", {"Name": f"Element {element}", **coordinates})
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
