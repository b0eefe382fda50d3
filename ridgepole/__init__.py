"""Regular, valid 3D building models from airborne LiDAR."""
