"""The inspect command: finds the rotations in a bag, and the settings that suit their motion.

`inspect` in `cli/commands.py` calls `survey.py`, and passes the result to `report.py`:

1. `candidates.py` lists the fields of a message type that may hold a rotation.
2. `topic_scan.py` and `field_scan.py` try those fields on the recorded messages. Each one that
   does hold a rotation becomes a `Found`, with all of its samples, and `quaternion_order.py` checks
   it against its neighbours. Streams that the user has named skip these two steps, and are read as
   `convert` reads them.
3. `survey.py` passes each `Found` to `analyse` in `analysis/find_settings/`. That decides whether
   the body is at rest, turns about one axis or moves freely, and chooses the settings.
4. `report.py` words the survey as the printed listing and as a parameter file.
"""
