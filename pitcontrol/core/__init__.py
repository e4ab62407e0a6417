"""What every part needs: arrays, errors, size limits, the clock, and the call to HiGHS."""
