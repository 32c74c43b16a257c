"""What the DICOMweb baselines share: one kept-alive connection, and the test of a data set."""
import json
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

from rigid import MATRICES, is_sound

KEYS = {f"{tag:08X}" for tag in MATRICES}
root = urlsplit(sys.argv[1])
connection = HTTPConnection(root.netloc)


def get(path):
    connection.request("GET", root.path + path, headers={"Accept": "application/dicom+json"})
    return json.load(connection.getresponse())


def sound(dataset):
    for key, attribute in dataset.items():
        if attribute["vr"] == "SQ":
            if not all(sound(item) for item in attribute.get("Value", [])):
                return False
        elif key in KEYS:
            kind = dataset.get("0070030C", {}).get("Value", ["RIGID"])[0]
            if not is_sound(attribute["Value"], kind):
                return False
    return True


def series_paths():
    for series in get("/series"):
        yield f"/studies/{series['0020000D']['Value'][0]}/series/{series['0020000E']['Value'][0]}"
