"""Prints the SOP Instance UID of each instance in a DICOMweb archive that has a bad matrix.

It asks for the metadata of each instance in turn. Standard error gets the seconds of those requests.
"""
import sys
from time import perf_counter

from dicomweb import get, series_paths, sound

seconds = 0
for path in series_paths():
    for instance in get(f"{path}/instances"):
        uid = instance["00080018"]["Value"][0]
        started = perf_counter()
        dataset = get(f"{path}/instances/{uid}/metadata")[0]
        seconds += perf_counter() - started
        if not sound(dataset):
            print(uid)
print(seconds, file=sys.stderr)
