"""What every layer needs: the cores, the clock and the caches."""
