"""Message types and their serialized form, whether rclpy or a bag describes them."""
