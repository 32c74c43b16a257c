"""What both baselines share: the test of a matrix, with numpy."""
import numpy as np

MATRICES = {0x300600C6, 0x00289520, 0x00209309, 0x0020930A, 0x0070030B, 0x3002010F, 0x300A079B}


def is_sound(values, kind):
    if len(values) != 16:
        return False
    m = np.array(values, dtype=float).reshape(4, 4)
    if not np.allclose(m[3], [0, 0, 0, 1], rtol=0, atol=1e-6):
        return False
    a = m[:3, :3]
    return kind != "RIGID" or (np.abs(a.T @ a - np.eye(3)).max() <= 2e-3 and np.linalg.det(a) > 0)
