"""Build description for colcon and pip. Version and contact come from package.xml."""

from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = 'rot_axis_angle'
MANIFEST = ElementTree.parse(Path(__file__).with_name('package.xml'))
BAGS = ['lz4', 'mcap>=1.2,<2', 'rosbags>=0.11.9,<0.12', 'tqdm', 'zstandard']
PLOT = [*BAGS, 'matplotlib']
TEST = [*PLOT, 'mcap-ros2-support', 'mpmath', 'pandas', 'pytest', 'pytest-xdist>=3.2', 'scipy']

setup(
    name=NAME,
    version=MANIFEST.findtext('version'),
    description=MANIFEST.findtext('description'),
    license=MANIFEST.findtext('license'),
    author=MANIFEST.findtext('author'),
    maintainer=MANIFEST.findtext('maintainer'),
    maintainer_email=MANIFEST.find('maintainer').get('email'),
    python_requires='>=3.10',
    packages=find_packages(include=[NAME, f'{NAME}.*']),
    package_data={NAME: ['py.typed']},
    data_files=[
        ('share/ament_index/resource_index/packages', [f'resource/{NAME}']),
        (f'share/{NAME}', ['package.xml']),
        (f'share/{NAME}/launch', glob('launch/*.launch.*')),
        (f'share/{NAME}/config', glob('config/*')),
    ],
    # Older transforms3d works only with the numpy that Ubuntu ships beside it. colcon does not
    # check these bounds, so they keep pip from choosing a broken pair and still allow Ubuntu's.
    install_requires=['numpy>=1.21', 'PyYAML', 'transforms3d>=0.4.2'],
    extras_require={
        'bags': BAGS,
        'plot': PLOT,
        # Community wheels of ROS 2 Kilted. On a robot, rclpy comes from the distribution.
        'ros': ['ros-rclpy[fastrtps]==9.1.2', 'ros-common-interfaces==5.5.1'],
        'test': TEST,
        'lint': [*PLOT, 'mypy', 'ruff', 'types-PyYAML', 'types-tqdm'],
        'bench': [*TEST, 'opencv-python-headless', 'pin', 'psutil', 'pytransform3d'],
    },
    entry_points={
        'console_scripts': [
            f'axis_angle_node = {NAME}.commands.cli.node_main:main',
            f'rot_axis_angle = {NAME}.commands.cli.main:run',
            f'simulated_sensors = {NAME}.commands.cli.node_main:sensors_main',
        ],
    },
    zip_safe=False,
)
