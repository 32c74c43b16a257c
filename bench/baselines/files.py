"""Prints the SOP Instance UID of each file in a folder that has a bad matrix."""
import sys
from pathlib import Path

import pydicom
from rigid import MATRICES, is_sound


def sound(dataset):
    # elements() leaves each element raw; only sequences and matrices are decoded.
    for element in dataset.elements():
        if element.VR == "SQ":
            if not all(sound(item) for item in dataset[element.tag].value):
                return False
        elif element.tag in MATRICES:
            kind = dataset.get("FrameOfReferenceTransformationMatrixType", "RIGID")
            if not is_sound(dataset[element.tag].value, kind):
                return False
    return True


for path in Path(sys.argv[1]).rglob("*.dcm"):
    dataset = pydicom.dcmread(path, stop_before_pixels=True)
    if not sound(dataset):
        print(dataset.SOPInstanceUID)
