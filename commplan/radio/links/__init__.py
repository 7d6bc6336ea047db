"""Links between antennas on real ground: one path in full, or a matrix of many pairs."""
