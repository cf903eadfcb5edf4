"""From devices to journal to run file; zeroing, guided calibration and recovery."""
