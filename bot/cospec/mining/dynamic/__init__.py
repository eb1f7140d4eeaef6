"""The values that runs show at each site."""
