import pytest

from ..support.optional import require


@pytest.mark.parametrize(
    ('type_name', 'field'),
    [
        ('std_srvs/srv/SetBool_Request', 'data'),
        ('tf2_msgs/action/LookupTransform_FeedbackMessage', 'feedback'),
        ('tf2_msgs/action/LookupTransform_Result', 'transform'),
    ],
)
def test_part_of_an_action_or_a_service_is_found(type_name, field):
    require(type_name.partition('/')[0]), require('rclpy')
    from rot_axis_angle.node.message_types import installed_type

    assert field in installed_type(type_name).fields
