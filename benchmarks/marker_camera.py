"""A camera that films an ArUco marker, and OpenCV's detector on its images."""

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from rot_axis_angle.core.validation import Floats

WIDTH, HEIGHT = 640, 480
MARKER_SIDE = 0.08  # metres
_CAMERA = np.array([[600.0, 0.0, 319.5], [0.0, 600.0, 239.5], [0.0, 0.0, 1.0]])
_PIXEL_NOISE = 4.0  # the standard deviation, of 255
_BLUR = 0.8  # pixels
_OVERSAMPLING = 3
_PRINT_PIXELS = 120  # along the marker's side
_MARGIN_PIXELS = 30  # of white paper around it
_DICTIONARY = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
# Clockwise from the top left, as the detector gives them.
_CORNERS = MARKER_SIDE / 2 * np.array([[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]], float)


class MarkerCamera:
    """Renders a marker at a true pose, and returns the pose that OpenCV finds in the image."""

    def __init__(self, seed: int) -> None:
        cv2.setRNGSeed(seed)
        marker = cv2.aruco.generateImageMarker(_DICTIONARY, 7, _PRINT_PIXELS)
        self._paper = np.pad(marker, _MARGIN_PIXELS, constant_values=255)
        parameters = cv2.aruco.DetectorParameters()
        parameters.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
        self._detector = cv2.aruco.ArucoDetector(_DICTIONARY, parameters)

    def detect(self, pose: Floats, is_covered: bool) -> Floats:
        """Take a 4x4 pose, and return the detected one, or NaN if the marker was not found."""
        detected = np.full((4, 4), np.nan)
        corners, _, _ = self._detector.detectMarkers(self._image(pose, is_covered))
        if not corners:
            return detected
        _, rotation_vector, position = cv2.solvePnP(
            _CORNERS, corners[0].reshape(4, 2), _CAMERA, None, flags=cv2.SOLVEPNP_IPPE_SQUARE
        )
        detected = np.eye(4)
        detected[:3, :3] = Rotation.from_rotvec(rotation_vector.ravel()).as_matrix()
        detected[:3, 3] = position.ravel()
        return detected

    def _image(self, pose: Floats, is_covered: bool) -> Floats:
        projected = (_CORNERS @ pose[:3, :3].T + pose[:3, 3]) @ _CAMERA.T
        in_image = projected[:, :2] / projected[:, 2:]
        on_paper = _MARGIN_PIXELS + _PRINT_PIXELS * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        # A pixel's coordinates are those of its centre, so an edge lies half a pixel before it.
        warp = cv2.getPerspectiveTransform(
            np.float32(on_paper - 0.5), np.float32((in_image + 0.5) * _OVERSAMPLING - 0.5)
        )
        size = WIDTH * _OVERSAMPLING, HEIGHT * _OVERSAMPLING
        large = cv2.warpPerspective(self._paper, warp, size, borderValue=255)
        image = cv2.resize(large, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
        if is_covered:  # by a hand over its right half
            image[:, round(in_image[:, 0].mean()) :] = 128
        image = 30 + 0.7 * cv2.GaussianBlur(np.float32(image), (0, 0), _BLUR)
        image += cv2.randn(np.empty_like(image), 0, _PIXEL_NOISE)
        return np.uint8(image.clip(0, 255))
