"""MoveIt Servo's topics and services, as translation only."""
