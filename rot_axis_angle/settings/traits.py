"""What a row of the table says about its setting, besides its values: its group and its traits."""

from enum import Enum, Flag, auto


class Group(Enum):
    """The question that a setting answers. The manual and --help list the groups in this order."""

    COMMON = 'What most users need'
    INPUT = 'Where is the rotation in the input?'
    ANGLE = 'Which sign and range does the angle have?'
    LIMITS = 'Which samples are repaired or refused?'
    TIME = 'How are gaps and stamps treated?'
    PARENT = 'What is the rotation relative to?'
    OUTPUTS = 'What do the outputs hold?'
    DELIVERY = 'How are messages delivered?'
    NODE = 'The node'


class Trait(Flag):
    """How the node, the bag commands and the library treat a setting."""

    NONE = 0
    LIVE = auto()  # it can be changed while the node runs
    NO_FLAG = auto()  # the bag commands have no use for it, or a flag of their own as --topic
    NO_KEYWORD = auto()  # it describes a topic or a message, so arrays do not take it
    NEEDS_TIMES = auto()  # arrays take it only with their times
    INHERITED = auto()  # a parent that is given as a topic takes it from its child
    OF_SENSOR = auto()  # it repairs or times a sensor, so a goal's topic does not inherit it
    MEANING = auto()  # it decides what the angle means, so turns do not outlast a change of it

    # For `inspect` and `find_settings`:
    FROM_BAG = auto()  # the recording gives it
    CHOSEN = auto()  # they choose it anew, unless one of the next two keeps it
    GUARD = auto()  # of the jump guard; it is kept for a pair, whose guards act before pairing
    JOINT = auto()  # of the joint; it is kept if the axis has shaped the recorded rotations

    # For `compare`:
    PER_SENSOR = auto()  # its flag belongs to the --topic before it, and never to both
    OWN_LIMIT = auto()  # the user's value replaces the one that was chosen
