"""Prints the slip that fits FOLDER/fixed and FOLDER/moving best, given the stored matrix as JSON."""
import json
import sys
from pathlib import Path

import numpy as np
import pydicom
from scipy.ndimage import map_coordinates

BLOCK = np.array([4, 4, 3])


def volume(folder):
    """Axial slices only. Gives levels from 0 to 32 as [x, y, z], and index to patient."""
    slices = []
    for path in folder.iterdir():
        image = pydicom.dcmread(path)
        blocks = image.pixel_array.reshape(image.Rows // 4, 4, -1, 4).mean(axis=(1, 3), dtype="f4")
        values = blocks.T * float(image.RescaleSlope) + float(image.RescaleIntercept)
        slices.append((list(map(float, image.ImagePositionPatient)), values))
    slices.sort(key=lambda one: one[0][2])
    stack = np.stack([values for _, values in slices[: len(slices) // 3 * 3]], axis=2)
    stack = stack.reshape(*stack.shape[:2], -1, 3).mean(axis=3)
    spacing = np.array([*map(float, image.PixelSpacing), slices[1][0][2] - slices[0][0][2]])
    to_patient = np.diag([*(spacing * BLOCK), 1])
    to_patient[:3, 3] = slices[0][0] + spacing * (BLOCK - 1) / 2
    low, high = np.percentile(stack, [1, 99.5])
    return np.clip((stack - low) / (high - low), 0, 1) * 32, to_patient


def entropy(counts):
    shares = counts[counts > 0] / counts.sum()
    return -(shares * np.log(shares)).sum()


def score(link):
    index = np.linalg.inv(fixed_to_patient) @ link @ moving_to_patient @ points
    levels = map_coordinates(fixed, index[:3], order=1, cval=np.nan)
    inside = ~np.isnan(levels)
    if inside.mean() < 0.05:
        return 0
    joint = np.histogram2d(own[inside], levels[inside], 32, [[0, 32], [0, 32]])[0]
    return (entropy(joint.sum(0)) + entropy(joint.sum(1))) / entropy(joint) - 1


fixed, fixed_to_patient = volume(Path(sys.argv[1], "fixed"))
moving, moving_to_patient = volume(Path(sys.argv[1], "moving"))
points = np.ones((4, 20000))
points[:3] = np.random.default_rng(1).random((3, 20000)) * (np.array(moving.shape)[:, None] - 1)
own = map_coordinates(moving, points[:3], order=1)

stored = np.reshape(json.loads(sys.argv[2]), (4, 4))
flip = np.diag([-1, -1, 1, 1])
links = {name: stored.copy() for name in ("none", "transposed", "negated", "centimetres")}
links["transposed"][:3, :3] = stored[:3, :3].T
links["negated"][:3, 3] *= -1
links["centimetres"][:3, 3] *= 10
links["inverse"] = np.linalg.inv(stored)
links["ras"] = flip @ stored @ flip
links["ras-inverse"] = flip @ links["inverse"] @ flip
print(max(links, key=lambda name: score(links[name])))
