"""The job store in Redis. A job's record is the truth, and every change to it is one Lua script."""
