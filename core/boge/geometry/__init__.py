"""Shapes and frames that need no sound: nominal shapes, planes, mirror images, alignment."""
