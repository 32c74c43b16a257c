# matrixwatch watch http://orthanc:8042 --config matrixwatch.yaml
# Every key is optional; docs/settings.md lists them all. Paths are relative to this file.

# username: watcher
# passwordFile: orthanc-password

dataDir: /var/lib/matrixwatch
listen: 127.0.0.1:9213
viewerUrl: https://viewer.example.org/viewer?StudyInstanceUIDs={studyInstanceUid}

# Keeps a backfill from slowing the clinic.
maxRequestsPerSecond: 100

# At this site a mirrored registration is never meant.
rules:
  mirrored: error

# This planning system writes four decimals.
overrides:
  - manufacturer: Example Medical
    model: FusionStation
    tolerance: 0.0002
