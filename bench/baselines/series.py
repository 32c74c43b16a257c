"""The best simple script: as metadata.py, but with one request for each series.

Do not run it on an Orthanc that has a size cap: see docs/archive-safety.md.
"""
from dicomweb import get, series_paths, sound

for path in series_paths():
    for dataset in get(f"{path}/metadata"):
        if not sound(dataset):
            print(dataset["00080018"]["Value"][0])
